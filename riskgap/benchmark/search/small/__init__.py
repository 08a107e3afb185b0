"""The search of a small market, by evolution."""
