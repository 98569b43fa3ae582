"""Checks of a fit. Each returns a `Check`, and every word in it is computed plain text."""
