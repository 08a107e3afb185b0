"""Reaching the store: connections, migration, the lease and the embedded server."""
