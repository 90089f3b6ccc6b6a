"""One segment: its file in the cloud, and the sealed file that the owner keeps of it."""
