"""The fields of a segment's documents, which lie by columns in sections of its local file."""
