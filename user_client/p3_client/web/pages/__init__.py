"""The page's parts, one blueprint each."""
