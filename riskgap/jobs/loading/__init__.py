"""Loads: what new rows do to the stored ones, writing them on the record, and undoing that."""
