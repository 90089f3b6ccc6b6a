"""Signing in through an office server. The owner, not the server, decides who someone is."""
