"""Density dependence and trend in catchability, estimated across the stocks of a region."""
