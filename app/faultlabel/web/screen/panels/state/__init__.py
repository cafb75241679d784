"""The list of states, and the selected one's column."""
