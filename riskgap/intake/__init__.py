"""Files and rows in, a validated market and findings out."""
