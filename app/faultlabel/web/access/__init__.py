"""Who may be answered. Start at gate.py."""
