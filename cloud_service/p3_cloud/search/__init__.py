"""The cloud's part in a search: running Query on each segment, and replying."""
