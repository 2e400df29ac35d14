"""From a cohort to a policy."""
