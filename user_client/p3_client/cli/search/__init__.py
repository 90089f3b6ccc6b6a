"""`p3 search`, `p3 find` and `p3 saved`: their flags, what they print, and what they say beside."""
