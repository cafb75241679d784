"""The time of every row. Start at parsing.py."""
