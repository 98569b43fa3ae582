"""Running the notebooks for each stock, and stitching them into the book."""
