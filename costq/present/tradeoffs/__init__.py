"""What more or less spending would buy."""
