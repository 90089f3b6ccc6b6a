"""Merging, rotating, checking and collecting, while searches and adds go on."""
