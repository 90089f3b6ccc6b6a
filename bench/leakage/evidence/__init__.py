"""For each way in which a search reaches the cloud: what it showed, beside what was expected."""
