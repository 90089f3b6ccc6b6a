"""What only an admin does."""
