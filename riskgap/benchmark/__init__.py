"""The least risky network: a market, a budget and a seed in, networks and bounds out."""
