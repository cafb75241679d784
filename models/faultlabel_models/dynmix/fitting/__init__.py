"""Fitting the mixture: starts, EM, the search over them, and the Gibbs sampler."""
