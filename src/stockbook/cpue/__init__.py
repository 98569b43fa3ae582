"""The abundance indices, read as they are or standardized from records."""
