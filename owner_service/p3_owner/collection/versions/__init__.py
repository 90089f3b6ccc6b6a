"""The table of versions: each stored state of each name, live, in the trash or gone."""
