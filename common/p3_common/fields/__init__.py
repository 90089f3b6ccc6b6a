"""A record's fields: their values as numbers and times, and their names beside them."""
