"""Columns that are neither baseline nor result: the outcome, the order of tests, and groups."""
