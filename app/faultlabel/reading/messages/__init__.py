"""The type of every message. Start at message_types.py."""
