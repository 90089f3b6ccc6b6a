"""From the matches to an answer: scores, pages, counts, groups and hints."""
