"""Solves: when they start, where they run, and what they start from."""
