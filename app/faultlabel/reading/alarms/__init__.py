"""Which rows of a log raise, clear or acknowledge an alarm. Start at recognition.py."""
