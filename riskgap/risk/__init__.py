"""The market, DebtRank and topology: arrays in, figures out."""
