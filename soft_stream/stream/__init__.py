"""Framing, sources, the pipeline, output and metrics."""
