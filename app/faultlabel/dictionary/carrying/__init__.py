"""Carrying labels and corrections from one run to another. Start at inheritance.py."""
