"""Learning from answers: the segments that are like an answered one follow it."""
