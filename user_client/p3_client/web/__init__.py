"""The page behind `p3 web`: a thin client that a browser on the same machine talks to."""
