"""Which documents have each leaf of a query."""
