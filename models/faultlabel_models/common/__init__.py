"""What several models do alike, written once."""
