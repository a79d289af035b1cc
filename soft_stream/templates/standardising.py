"""Separating a SN Ia's dust from its own colour, and giving it the luminosity of its shape."""

from collections.abc import Sequence

import numpy as np

from soft_stream.arrays import Bools, Floats
from soft_stream.distances import reference_modulus
from soft_stream.templates.portraits import Portrait

_HUBBLE_FLOW = (0.01, 0.12)
"""Near enough that the choice of cosmology hardly matters."""
_FAST_DECLINE = 1.45
_BLUEST_SHARE = 20
"""This percentage of the supernovae is taken to be free of dust, or bluer."""
_COMPONENTS = 10
_INTRINSIC_SCATTER = 0.12
_PECULIAR = 0.7
"""A supernova this much fainter than its shape says, such as a SN Iax, keeps its own luminosity."""


def standardise(portraits: Sequence[Portrait], z: Floats, z_err: Floats) -> tuple[Floats, Floats]:
    """Each supernova's A_V and dust-free absolute V magnitude.

    A template that kept its own Hubble residual would pass it on to every object that it matches,
    so the magnitude is a regression on the shape, over the nearby supernovae.
    """
    av = _dust(portraits)
    curves = np.array([each.dereddened(each.reddening) for each in portraits])
    curves -= curves.mean(axis=0)
    components = curves @ np.linalg.svd(curves, full_matrices=False)[2][:_COMPONENTS].T
    components = np.clip(components / (components.std(axis=0) + 1e-9), -4, 4)
    design = np.column_stack([np.ones(len(z)), _fastness(portraits), components])
    own = np.array([each.v_magnitude_without(a) for each, a in zip(portraits, av, strict=True)])
    own -= reference_modulus(z)
    sigma = np.hypot(_INTRINSIC_SCATTER, 5 / np.log(10) * np.hypot(z_err, 0.001) / z)
    sigma = np.hypot(sigma, 0.15 * av)
    nearby = (z > _HUBBLE_FLOW[0]) & (z < _HUBBLE_FLOW[1])
    rows = nearby if nearby.sum() >= min(20, len(z)) else np.ones(len(z), bool)
    predicted = _robust_regression(design, own, sigma, rows, [1e3, 1.0] + [0.03] * _COMPONENTS)
    return av, np.where(own - predicted > np.maximum(_PECULIAR, 4 * sigma), own, predicted)


def _fastness(portraits: Sequence[Portrait]) -> Floats:
    return np.clip(np.array([each.decline for each in portraits]) - _FAST_DECLINE, 0, 0.6)


def _dust(portraits: Sequence[Portrait]) -> Floats:
    """Colour is dust, except that the fastest decliners are red of themselves."""
    reddening = np.array([each.reddening for each in portraits])
    design = np.column_stack([np.ones(len(portraits)), _fastness(portraits) ** 2])
    everyone = np.ones(len(portraits), bool)
    excess = reddening - _robust_regression(design, reddening, 0.2 * everyone, everyone, [1e3, 5])
    return np.asarray(excess - np.percentile(excess, _BLUEST_SHARE))


def _robust_regression(
    design: Floats, values: Floats, sigma: Floats, rows: Bools, spreads: Sequence[float]
) -> Floats:
    """Predictions for all, from a ridge fit to `rows` with Student's t errors."""
    ridge = np.diag(np.array(spreads[: design.shape[1]], float) ** -2)
    predicted = np.full(len(values), np.median(values[rows]))
    for _ in range(20):
        weight = rows * 5 / (4 * sigma**2 + (values - predicted) ** 2)
        normal = design.T * weight
        predicted = design @ np.linalg.solve(normal @ design + ridge, normal @ values)
    return predicted
