"""Steps that leave a list with one row for each bank or loan, and nothing else."""
