"""What a policy achieves on held-out patients."""
