"""From a hospital's table and its spec to a checked cohort."""
