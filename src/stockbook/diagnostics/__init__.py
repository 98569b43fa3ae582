"""Checks of a fit. Each returns a `Check`, and every word in it is computed plain text."""

# The tables that this stage may write.
RESULTS = "checks retrospective sensitivities scenarios profiles self_test"
