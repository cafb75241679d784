"""The reversible jump sampler of Gramuglia et al. (2021). Start at sampling.py."""
