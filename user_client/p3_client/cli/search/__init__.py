"""`p3 search`: its flags, what it prints, and what it says beside that."""
