"""What the three roles share: schemes, word rules, formats and the wire. Not a public API."""
