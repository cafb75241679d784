"""The export's tables and report. Start at writing.py."""
