"""Many devices that append all the time."""
