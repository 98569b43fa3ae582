"""A stock as a whole: its settings, its tables and the variants that it declares."""
