"""The HTTP API of `p3 office`, for programs that hold a token."""
