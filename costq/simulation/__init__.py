"""Synthetic populations whose truth is known."""
