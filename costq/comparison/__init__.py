"""Several policies side by side, and what their differences are worth."""
