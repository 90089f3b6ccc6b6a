"""The product beside its peers, and under change and load."""
