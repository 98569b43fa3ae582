"""Results as figures, tables and sentences. Nothing here fits or decides anything."""
