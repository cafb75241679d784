"""What pages are built of: widgets, wording and the style of figures."""
