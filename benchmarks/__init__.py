"""Benchmarks: `make bench` runs them all."""

import os

# CPU time is to be that of one core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
