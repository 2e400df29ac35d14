"""Serving many visitors from one process: their kept work, its limits, and the server."""
