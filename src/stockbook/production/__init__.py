"""The Bayesian state-space production model. `model.py` defines it; start there."""
