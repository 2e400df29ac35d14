"""A policy: its advice for patients, and its file."""
