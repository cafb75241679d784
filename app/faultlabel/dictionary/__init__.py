"""A run as its experts see it: export, apply, and carrying labels over."""
