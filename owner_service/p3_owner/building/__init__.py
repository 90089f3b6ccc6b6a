"""Where and when segments are built, for adds and merges alike."""
