"""The Summary tab and its cards."""
