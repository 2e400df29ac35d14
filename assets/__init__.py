"""Logo and templates."""
