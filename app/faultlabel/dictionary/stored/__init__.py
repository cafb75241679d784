"""A dictionary as its files: model.json and states.csv. Start at files.py."""
