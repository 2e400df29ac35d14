"""The policy file: its schema, the steps from older versions, and the zip or pickle around it."""
