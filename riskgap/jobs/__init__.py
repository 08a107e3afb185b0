"""The work of one cycle: poll, measure, solve and evaluate thresholds."""
