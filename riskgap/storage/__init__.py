"""The PostgreSQL store: tables, queries and the embedded server."""
