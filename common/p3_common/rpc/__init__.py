"""gRPC over mutual TLS, as all three roles use it."""
