"""The owner service: keys, indexing and trapdoors. Run it as `p3-owner`; not a public API."""
