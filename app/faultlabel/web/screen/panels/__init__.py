"""The panels of the labelling screen. See ../panel.py."""
