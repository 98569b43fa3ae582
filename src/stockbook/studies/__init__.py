"""Chapters that are not stock assessments. Each has a package here and one notebook."""
