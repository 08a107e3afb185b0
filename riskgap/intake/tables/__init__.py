"""A grid in, typed reports and an account of the reading out."""
