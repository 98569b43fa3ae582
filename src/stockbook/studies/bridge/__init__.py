"""From one assessment of a stock to the next, one change at a time."""
