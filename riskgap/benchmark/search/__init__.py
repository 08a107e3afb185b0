"""The search for the benchmark and the moves. Its stages are in `stages`."""
