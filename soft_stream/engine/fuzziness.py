"""σ′: how far a light curve may stray from a template and still be like it."""

from collections.abc import Sequence

import numpy as np

from soft_stream.arrays import Floats, Ints
from soft_stream.engine.compiled import compiled
from soft_stream.engine.settings import Fuzziness

_LATE_DAYS = 100.0
_LEAST_ERROR = 1e-3
"""Of the peak flux. Smaller errors would exhaust single precision."""


def point_parameters(by_class: Sequence[Fuzziness]) -> Floats:
    """The settings that `point_variances` takes."""
    return np.array([(each.flux, each.floor, each.late, each.days) for each in by_class])


@compiled
def point_variances(
    time: Floats, band: Ints, flux: Floats, error: Floats, parameters: Floats
) -> Floats:
    """σ² + σ′², shaped [class, point], for points sorted by band and time, in units of the peak.

    A template's mismatch lasts for days, so n points within that time tell no more of it than one
    does: each has its σ′² multiplied by n.
    """
    variances = np.empty((len(parameters), len(time)))
    crowd = np.ones(len(time))
    for c in range(len(parameters)):
        share, floor, late, days = parameters[c]
        if c == 0 or days != parameters[c - 1, 3]:
            crowd = _crowding(time, band, days)
        for i in range(len(time)):
            level = min(max(flux[i], 0.0), 1.5)
            drift = late * min(abs(time[i]) / _LATE_DAYS, 2.0) ** 2
            fuzziness = crowd[i] * ((share * level) ** 2 + floor**2 + drift**2)
            variances[c, i] = max(error[i], _LEAST_ERROR) ** 2 + fuzziness
    return variances


@compiled
def _crowding(time: Floats, band: Ints, days: float) -> Floats:
    """Σ exp(−|Δt| / τ) over each point's band, where τ grows away from the peak."""
    before, after, link = np.zeros(len(time)), np.zeros(len(time)), np.zeros(len(time))
    for i in range(1, len(time)):
        if days > 0 and band[i] == band[i - 1]:
            memory = days * (1 + abs(time[i] + time[i - 1]) / _LATE_DAYS)
            link[i] = np.exp((time[i - 1] - time[i]) / memory)
        before[i] = link[i] * (1 + before[i - 1])
    for i in range(len(time) - 2, -1, -1):
        after[i] = link[i + 1] * (1 + after[i + 1])
    return 1 + before + after


def colour_variances(by_class: Sequence[Fuzziness], rest_wavelength: Floats) -> Floats:
    """The variance of a whole band's scale, shaped [class, ...], at mean wavelengths in Å.

    It grows where the templates are diverse or untrained, so no band is ever dropped at some
    redshifts only.
    """
    ultraviolet = (np.clip(4000 - rest_wavelength, 0, 2000) / 1000) ** 2
    infrared = np.clip(rest_wavelength - 7000, 0, 6000) / 1500
    return np.array(
        [
            each.colour**2 * (1 + infrared**4) + (each.ultraviolet * ultraviolet) ** 2
            for each in by_class
        ]
    )
