"""What was not read, and what was asked for, against what was read."""
