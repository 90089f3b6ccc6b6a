"""The user's part in a search, and the hits that it gives."""
