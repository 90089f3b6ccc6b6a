"""`p3 office`: the same page for many people, who sign in, and the HTTP API beside it."""
