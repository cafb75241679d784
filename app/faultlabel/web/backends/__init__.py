"""Each model's own figures: a module named after the model. See `panel.py`."""
