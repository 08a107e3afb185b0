"""Reports in, a market and findings out."""
