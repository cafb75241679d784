"""The pages around the labelling screen."""
