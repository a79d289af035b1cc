"""Estimates and libraries, in words and in pictures."""
