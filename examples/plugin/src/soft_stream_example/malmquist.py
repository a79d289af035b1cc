"""A correction of one object's memberships."""

import math
from dataclasses import dataclass

from soft_stream import Context, Library, Memberships


@dataclass(frozen=True)
class Malmquist:
    """A flux-limited sample is too luminous by 1.38 `scatter`² mag, and so seems too near."""

    scatter: float = 0.15

    def correct(self, memberships: Memberships, library: Library, context: Context) -> Memberships:
        return memberships.shifted(dz=0.0, dmu=0.6 * math.log(10) * self.scatter**2)
