"""The committed collection: its catalog, its segments, and the commit that changes them."""
