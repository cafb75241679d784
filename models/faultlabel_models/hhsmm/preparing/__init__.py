"""From sensor rows to the steps that the model sees. Start at preparation.py."""
