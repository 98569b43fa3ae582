"""Simulated fisheries whose truth is known. Nothing here feeds a real assessment."""
