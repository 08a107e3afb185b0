"""Deals: the days that they cover, and the loans that are outstanding on each."""
