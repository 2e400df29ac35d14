"""What the records support, and every warning about them."""
