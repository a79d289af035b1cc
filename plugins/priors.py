"""Priors on the location: redshift, μ_e, dust and the time of peak."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from soft_stream import Context, Floats, Prior, hookimpl

from .tabulated import Tabulated

SPECTROSCOPIC_ERROR = 0.005
"""The width that the paper gives a spectroscopic redshift; used when `z_err` is unknown."""

_SUPPORT_SIGMAS = 5.0


class Flat:
    """Every value is as likely as any other."""

    ignores_context = True

    def log_density(self, values: Floats, context: Context) -> Floats:
        return np.zeros(len(values))


@dataclass(frozen=True)
class Volume:
    """p ∝ z^power, times the selection function exp[−(z / roll_off)^sharpness] if asked for."""

    power: float = 2.0
    roll_off: float | None = None
    sharpness: float = 2.0
    ignores_context = True

    def __post_init__(self) -> None:
        if not math.isfinite(self.power):
            raise ValueError(f"power must be finite, not {self.power}")
        _require_positive(roll_off=self.roll_off, sharpness=self.sharpness)

    def log_density(self, values: Floats, context: Context) -> Floats:
        possible = values > 0
        z = np.where(possible, values, 1.0)
        lost = 0.0 if self.roll_off is None else (z / self.roll_off) ** self.sharpness
        return np.where(possible, self.power * np.log(z) - lost, -np.inf)


@dataclass(frozen=True)
class Gaussian:
    """A normal distribution, by default the object's redshift and its error; zero width fixes it.

    With no `mean`, it is flat for an object of unknown redshift.
    """

    mean: float | None = None
    sigma: float | None = None

    def __post_init__(self) -> None:
        if self.mean is not None and not math.isfinite(self.mean):
            raise ValueError(f"mean must be finite, not {self.mean}")
        _require_not_negative(sigma=self.sigma)

    def log_density(self, values: Floats, context: Context) -> Floats:
        mean, sigma = self._shape(context)
        if mean is None:
            return np.zeros(len(values))
        offset = np.abs(values - mean)
        if sigma == 0:
            return np.where(offset == offset.min(), 0.0, -np.inf)
        return np.asarray(-0.5 * (offset / sigma) ** 2)

    def support(self, context: Context) -> tuple[float, float]:
        mean, sigma = self._shape(context)
        if mean is None:
            return 0.0, math.inf
        return mean - _SUPPORT_SIGMAS * sigma, mean + _SUPPORT_SIGMAS * sigma

    def _shape(self, context: Context) -> tuple[float | None, float]:
        sigma = context.z_err if self.sigma is None else self.sigma
        # Catalogues write a negative error for an unknown one.
        if sigma is None or sigma < 0:
            sigma = SPECTROSCOPIC_ERROR
        return context.z if self.mean is None else self.mean, sigma


@dataclass(frozen=True)
class GalacticLineOfSight:
    """The paper's A_V ≥ 0: an exponential of scale `tau` plus a Gaussian of width `sigma`."""

    tau: float = 0.4
    sigma: float = 0.1
    ignores_context = True

    def __post_init__(self) -> None:
        _require_positive(tau=self.tau, sigma=self.sigma)

    def log_density(self, values: Floats, context: Context) -> Floats:
        tail = -values / self.tau - math.log(self.tau)
        core = -0.5 * (values / self.sigma) ** 2 - math.log(self.sigma * math.sqrt(2 * math.pi))
        return np.where(values >= 0, np.logaddexp(tail, core), -np.inf)


@dataclass(frozen=True)
class Exponential:
    """Dust of mean `tau`, blurred by a Gaussian of width `scatter` so that colours may be blue.

    The share `tail` of objects has the mean `tail_tau` instead.
    """

    tau: float = 0.4
    scatter: float = 0.1
    tail: float = 0.0
    tail_tau: float = 1.0
    ignores_context = True

    def __post_init__(self) -> None:
        _require_positive(tau=self.tau, tail_tau=self.tail_tau)
        _require_not_negative(scatter=self.scatter)
        if not 0 <= self.tail <= 1:
            raise ValueError(f"tail must lie in [0, 1], not {self.tail}")

    def log_density(self, values: Floats, context: Context) -> Floats:
        parts = (1 - self.tail, self.tau), (self.tail, self.tail_tau)
        logs = [math.log(share) + self._blurred(values, tau) for share, tau in parts if share]
        return np.asarray(np.logaddexp.reduce(logs))

    def _blurred(self, values: Floats, tau: float) -> Floats:
        """ln of one normalised exponential, convolved with the Gaussian."""
        decay = (self.scatter / tau) ** 2 / 2 - values / tau - math.log(tau)
        if self.scatter == 0:
            return np.where(values >= 0, decay, -np.inf)
        pulls = values / self.scatter - self.scatter / tau
        return np.asarray(np.add(decay, [_log_normal_cdf(pull) for pull in pulls.tolist()]))


@hookimpl
def soft_stream_priors() -> dict[str, Callable[..., Prior]]:
    return {
        "flat": Flat,
        "z2": Volume,
        "gaussian": Gaussian,
        "tabulated": Tabulated,
        "glos": GalacticLineOfSight,
        "exponential": Exponential,
    }


@lru_cache(maxsize=1024)
def _log_normal_cdf(x: float) -> float:
    if x > -35:
        return math.log(math.erfc(-x / math.sqrt(2)) / 2)
    return -x * x / 2 - math.log(-x * math.sqrt(2 * math.pi)) - 1 / (x * x)  # erfc underflows.


def _require_positive(**parameters: float | None) -> None:
    for name, value in parameters.items():
        if value is not None and not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, not {value}")


def _require_not_negative(**parameters: float | None) -> None:
    for name, value in parameters.items():
        if value is not None and not 0 <= value < math.inf:
            raise ValueError(f"{name} must be finite and not negative, not {value}")
