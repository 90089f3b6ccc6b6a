"""The users, what each may do, and the audit log of what they did."""
