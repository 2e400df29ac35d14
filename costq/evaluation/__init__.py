"""Held-out estimates of what a policy achieves."""
