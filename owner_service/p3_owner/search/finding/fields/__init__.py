"""Conditions on fields, and groups by them."""
