"""Accuracy, time and memory, measured on the project's own scenarios. Run `make bench`."""
