"""The hybrid model itself, on plain sequences. Start at hybrid.py, then em.py."""
