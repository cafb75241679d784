"""Datasets, runs, labels and their history, in one folder."""
