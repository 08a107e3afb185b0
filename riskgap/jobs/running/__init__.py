"""What a kind of job is, and the one runner of them all."""
