"""Exposures written as a matrix, with or without the banks' codes along its sides."""
