"""Adding, listing, fetching and removing documents."""
