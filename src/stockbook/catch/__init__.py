"""The catch series, read as it is or assembled from records."""
