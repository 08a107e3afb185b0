"""The search for the benchmark and the moves. Start at `strategies.choice`."""
