"""Where the chains begin, and how many states there are. Start at starts.py."""
