"""A prior that uses what is known of the object."""

import math
from dataclasses import dataclass

import numpy as np

from soft_stream import Context


@dataclass(frozen=True)
class Cluster:
    """Within `radius` degrees of a galaxy cluster, by default Coma, z is the cluster's."""

    ra: float = 194.95
    dec: float = 27.98
    radius: float = 1.0
    z: float = 0.023
    z_spread: float = 0.003

    def __post_init__(self):
        if min(self.radius, self.z, self.z_spread) <= 0:
            raise ValueError("radius, z and z_spread must be positive")

    def log_density(self, values, context: Context):
        if not self.holds(context):
            return np.zeros(len(values))
        return -0.5 * ((values - self.z) / self.z_spread) ** 2

    def support(self, context: Context):
        """The engine puts its grid here, so that it resolves a narrow prior."""
        if not self.holds(context):
            return 0.0, math.inf
        return self.z - 5 * self.z_spread, self.z + 5 * self.z_spread

    def holds(self, context: Context) -> bool:
        if context.ra is None or context.dec is None:
            return False
        turn, dec, own = np.radians([context.ra - self.ra, context.dec, self.dec])
        cosine = np.sin(dec) * np.sin(own) + np.cos(dec) * np.cos(own) * np.cos(turn)
        return bool(cosine > np.cos(np.radians(self.radius)))
