"""A file for each section of the Compare page and the report, which declares its `TOPIC`."""
