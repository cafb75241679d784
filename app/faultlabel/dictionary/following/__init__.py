"""Labelling a log while it grows. Start at follow.py."""
