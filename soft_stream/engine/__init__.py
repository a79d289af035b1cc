"""Kernel, memberships, combination and estimates: arrays in, values out."""
