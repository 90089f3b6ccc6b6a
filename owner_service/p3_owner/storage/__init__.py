"""Where the owner keeps things: its SQLite files, and the cloud."""
