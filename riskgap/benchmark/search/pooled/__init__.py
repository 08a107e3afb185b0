"""The search of a large market, with its small banks in pools."""
