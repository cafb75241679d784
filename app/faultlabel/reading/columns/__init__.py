"""What each column is for. Start at roles.py."""
