"""From a fit to management advice: stock status, projections and catch limits."""
