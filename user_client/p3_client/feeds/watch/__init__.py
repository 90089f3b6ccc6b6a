"""`p3 watch`."""
