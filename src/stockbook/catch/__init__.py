"""The catch series, read as it is or assembled from records."""

# The tables that this stage may write.
RESULTS = "catch reconciliation strata"
