"""Figures of simulated patients."""
