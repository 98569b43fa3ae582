"""Checks of a fit. Each returns a `Check`, and every word in it is computed plain text."""

# The tables that this stage may write.
RESULTS = "checks member_checks one_step retrospective sensitivities scenarios profiles self_test"
