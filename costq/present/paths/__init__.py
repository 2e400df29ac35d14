"""Who has which tests, and what decides it."""
