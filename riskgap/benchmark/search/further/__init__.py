"""The search of an improving round, which builds on the earlier ones."""
