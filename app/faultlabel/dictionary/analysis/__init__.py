"""Questions to a labelled run: what to review, what is alike, how often, and what follows."""
