"""The page and the files that people read."""
