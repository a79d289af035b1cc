"""Validation statistics and the dark-energy forecast."""
