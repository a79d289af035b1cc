"""A template library made from a formula."""

from dataclasses import dataclass

import numpy as np

from soft_stream import Library, Template

AB_FLUX = 0.10885
"""A source of AB magnitude 0 has this divided by λ² in erg/s/cm²/Å."""
HC_OVER_K = 1.4388e8
"""Å K."""
V_BAND = 5500.0


@dataclass(frozen=True)
class Fireball:
    """A blackbody that cools from 20,000 K, and whose V band fades by e in `fade_days`."""

    magnitude: float
    fade_days: float

    def __call__(self, phase, wavelength):
        phase = phase[:, None]
        after = np.maximum(phase, 0)
        rise = np.clip(1 + 2 * phase / self.fade_days, 0, 1) ** 2
        kelvin = 6000 + 14000 * np.exp(-after / self.fade_days)
        in_v = 10 ** (-0.4 * self.magnitude) * rise * np.exp(-after / self.fade_days)
        return in_v * AB_FLUX / V_BAND**2 * planck(wavelength, kelvin) / planck(V_BAND, kelvin)


def planck(wavelength, kelvin):
    return wavelength**-5.0 / np.expm1(HC_OVER_K / (wavelength * kelvin))


def fireballs(magnitude: float = -19.0) -> Library:
    """Fast, blue transients that peak at this absolute `magnitude` in V."""
    templates = [
        Template(f"fireball-{days}", "Ibc", Fireball(magnitude, days), subtype="fast")
        for days in (6, 9, 13)
    ]
    return Library("fireballs", templates)
