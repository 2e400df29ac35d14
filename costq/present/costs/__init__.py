"""One policy at a glance."""
