"""Stress tests: a market and a scenario in, failures and losses out. `engine` is the way in."""
