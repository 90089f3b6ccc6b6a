"""How counts, records and mail are laid out on a page, and files in an archive."""
