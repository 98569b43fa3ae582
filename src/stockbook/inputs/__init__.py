"""Reading and checking `stock.yml` and its tables. Nothing here imports the sampler."""
