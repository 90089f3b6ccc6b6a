"""The word index of a segment, which lies in sections of its local file."""
