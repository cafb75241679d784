"""Columns of text, and the numbers and categories in them."""
