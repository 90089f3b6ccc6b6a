"""Corrections to what is stored: moving, redating and purging."""
