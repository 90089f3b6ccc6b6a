"""Hits as data: records with their types, JSON Lines, and a table."""
