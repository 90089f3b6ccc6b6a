"""The bytes that are stored or sealed: segments, manifests, documents and grants."""
