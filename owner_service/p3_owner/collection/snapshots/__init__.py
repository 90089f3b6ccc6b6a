"""Immutable states of the collection, the leases on them, and what each user sees of them."""
