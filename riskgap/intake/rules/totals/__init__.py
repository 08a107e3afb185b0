"""Rows that are sums of other rows, whatever their source and their order."""
