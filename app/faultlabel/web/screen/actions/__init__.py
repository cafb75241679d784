"""What a click or a key does on the labelling screen."""
