"""The panels of the labelling screen. Start at registry.py."""
