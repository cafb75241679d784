"""Each model's own cards: a module named after the model. See scene.py."""
