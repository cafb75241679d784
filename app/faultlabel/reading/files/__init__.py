"""Files of any format to one table of text. Start at loading.py."""
