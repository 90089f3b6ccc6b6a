"""A query as a tree: how it is parsed, written back, evaluated, and found in a text."""
