"""The way of `find`, and of a `search` for lone words: the owner answers, a page at a time."""
