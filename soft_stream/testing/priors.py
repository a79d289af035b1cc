"""The check of a prior."""

import numpy as np

from soft_stream.arrays import Floats
from soft_stream.config import PRIOR_ROLES
from soft_stream.engine.grid import FINE_AV, PEAK_OFFSETS, Z_RANGE
from soft_stream.errors import unknown_name
from soft_stream.photometry.lightcurve import Context
from soft_stream.testing.probing import call, numbers, require, steady_numbers
from soft_stream.testing.specimens import CONTEXTS, default_estimator

_Z = np.geomspace(*Z_RANGE, 400)
_VALUES = {"mu_e": np.linspace(-10, 10, 201), "av": FINE_AV, "t_peak": 60000.0 + PEAK_OFFSETS}
_MOST_OUTSIDE_SUPPORT = 0.01


def check_prior(prior: object, role: str = "z") -> None:
    """It can serve as `priors.<role>`, however much or little is known of the object."""
    if role not in PRIOR_ROLES:
        raise ValueError(unknown_name("role", role, PRIOR_ROLES))
    for context in CONTEXTS:
        try:
            if role == "templates":
                _check_weights(prior, context)
            elif role == "luminosity":
                _check_luminosity(prior, context)
            elif role in _VALUES:
                _check_density(prior, _VALUES[role], context)
            elif role != "known_z" or context.z is not None:
                _check_redshift(prior, context)
        except AssertionError as fault:
            raise AssertionError(f"{fault}, for {context}") from fault


def _check_density(prior: object, values: Floats, context: Context) -> Floats:
    whole = steady_numbers(prior, "log_density", values.shape, values, context)
    require(whole.max() > -np.inf, "log_density rules out every value")
    some = np.union1d(np.arange(len(values) // 3, len(values), 7), whole.argmax())
    part = steady_numbers(prior, "log_density", some.shape, values[some], context)
    require(
        np.allclose(np.exp(part - part.max()), np.exp(whole[some] - whole.max()), atol=1e-4),
        "log_density at one value depends on which others are asked for",
    )
    return whole


def _check_redshift(prior: object, context: Context) -> None:
    if not hasattr(prior, "support"):
        _check_density(prior, _Z, context)
        return
    ends = call(prior, "support", context)
    require(
        np.shape(ends) == (2,) and ends[0] <= ends[1],
        f"support must return (low, high), not {ends!r}",
    )
    if ends[0] == ends[1]:
        return  # The redshift is fixed, and no density is asked for.
    z = np.union1d(_Z, np.linspace(*np.clip(ends, *Z_RANGE), 200))
    log_density = _check_density(prior, z, context)
    mass = np.exp(log_density - log_density.max()) * np.gradient(z)
    outside = mass[(z < ends[0]) | (z > ends[1])].sum() / mass.sum()
    require(outside < _MOST_OUTSIDE_SUPPORT, f"{outside:.0%} of the prior is outside its support")


def _check_weights(prior: object, context: Context) -> None:
    templates = default_estimator().library.templates
    forwards, backwards = (
        steady_numbers(prior, "log_weights", (len(templates),), order, context)
        for order in (templates, templates[::-1])
    )
    require(forwards.max() > -np.inf, "log_weights rules out every template")
    require(np.allclose(forwards, backwards[::-1]), "log_weights depends on the templates' order")


def _check_luminosity(prior: object, context: Context) -> None:
    templates = default_estimator().library.templates
    answer = call(prior, "expected_modulus", _Z, templates, context)
    is_pair = isinstance(answer, tuple | list) and len(answer) == 2
    require(is_pair, "expected_modulus must return a mean and a scatter")
    mean = numbers(answer[0], _Z.shape, "the mean")
    scatter = numbers(answer[1], (len(templates),), "the scatter")
    require(((mean > 20) & (mean < 55)).all(), "the mean must be a distance modulus in magnitudes")
    require((scatter >= 0).all(), "the scatter must not be negative")
