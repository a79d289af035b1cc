"""A fuzzy operator. Grades can be e⁻¹⁰⁰⁰⁰, so it never leaves their logarithms."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class PNorm:
    """OR = (Σ g^p)^(1/p), and AND the same with −p. They near max and min as `p` grows."""

    p: float = 2.0

    def __post_init__(self):
        if self.p <= 0:
            raise ValueError(f"p must be positive, not {self.p}")

    def intersection(self, log_grades):
        return np.logaddexp.reduce(-self.p * log_grades, axis=0) / -self.p

    def union(self, log_grades):
        return np.logaddexp.reduce(self.p * log_grades, axis=0) / self.p
