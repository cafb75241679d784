"""The paper's model on plain points: clustering, its Markov chain and its scores."""
