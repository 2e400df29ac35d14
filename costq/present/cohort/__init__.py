"""Pictures of what the records support."""
