"""The cloud service: storage and search. Run it as `p3-cloud`; not a public API."""
