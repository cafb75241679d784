"""Finding the window, beta and the states, on a sample of the rows."""
