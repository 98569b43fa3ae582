"""Chapters that are not stock assessments. Each is one folder here, with its notebook."""
