"""The word rules: what a text, a word and a query are, and when one matches another."""
