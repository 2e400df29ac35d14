"""One patient's visit."""
