"""A user's profile, and the connections to the owner and the cloud."""
