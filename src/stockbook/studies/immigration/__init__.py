"""A local population joined by immigrants, fitted to catch by gear (Sibert 2015)."""
