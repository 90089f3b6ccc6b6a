"""Where the cloud keeps its objects."""
