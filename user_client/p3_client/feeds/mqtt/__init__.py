"""`p3 mqtt`."""
