"""Altair charts. Users' text appears in them only as values and titles, never as field names."""
