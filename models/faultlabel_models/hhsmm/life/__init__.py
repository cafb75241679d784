"""Remaining useful life. Start at remaining.py."""
