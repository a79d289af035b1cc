"""Fuzzy operators: t-norms (AND) and their dual t-conorms (OR), over the first axis.

Grades span thousands of e-folds, so they come and go as logarithms and are never formed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from soft_stream import Floats, Operator, hookimpl

_TINY = -40.0
"""Below this logarithm, ln(1 + x) and exp(x) − 1 equal x in double precision."""

# Grades of exactly 0 and 1 pass through infinities on the way to the right answer.
_quietly = np.errstate(divide="ignore", over="ignore", under="ignore")


@dataclass(frozen=True)
class Dombi:
    """The paper's operator: AND = 1 / (1 + [Σ (1/g − 1)^λ]^(1/λ)), and OR the same with −λ."""

    lam: float = 1.0

    def __post_init__(self) -> None:
        _require_positive("lam", self.lam)

    @_quietly
    def intersection(self, log_grades: Floats) -> Floats:
        return -_softplus(_log_norm(-_log_odds(log_grades), self.lam))

    @_quietly
    def union(self, log_grades: Floats) -> Floats:
        return -_softplus(-_log_norm(_log_odds(log_grades), self.lam))


class MinMax:
    """Zadeh's operator: AND is the least grade and OR the greatest."""

    def intersection(self, log_grades: Floats) -> Floats:
        return np.asarray(log_grades.min(axis=0))

    def union(self, log_grades: Floats) -> Floats:
        return np.asarray(log_grades.max(axis=0))


class Product:
    """Independent events: AND = Π g and OR = 1 − Π (1 − g)."""

    def intersection(self, log_grades: Floats) -> Floats:
        return np.asarray(log_grades.sum(axis=0))

    @_quietly
    def union(self, log_grades: Floats) -> Floats:
        return _from_log_hazard(_log_sum(_log_hazard(log_grades)))


@dataclass(frozen=True)
class Hamacher:
    """AND(a, b) = ab / [p + (1 − p)(a + b − ab)]: p = 1 is the product and p = 2 Einstein's."""

    p: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.p < math.inf:
            raise ValueError(f"p must be finite and not negative, not {self.p}")

    @_quietly
    def intersection(self, log_grades: Floats) -> Floats:
        return -_softplus(self._pooled(-_log_odds(log_grades)))

    @_quietly
    def union(self, log_grades: Floats) -> Floats:
        return -_softplus(-self._pooled(_log_odds(log_grades)))

    def _pooled(self, log_odds: Floats) -> Floats:
        """ln o, where 1 + p·o = Π (1 + p·o_j)."""
        if self.p == 0:
            return _log_sum(log_odds)
        scaled = log_odds + math.log(self.p)
        total = _log_sum(np.where(scaled < _TINY, scaled, np.log(_softplus(scaled))))
        return np.exp(total) + _from_log_hazard(total) - math.log(self.p)


@dataclass(frozen=True)
class Yager:
    """AND = max(0, 1 − [Σ (1 − g)^p]^(1/p)), zero unless grades are high; OR = min(1, ‖g‖_p)."""

    p: float = 2.0

    def __post_init__(self) -> None:
        _require_positive("p", self.p)

    @_quietly
    def intersection(self, log_grades: Floats) -> Floats:
        # The least grade's term is nearly 1, so it is taken from 1 first, to keep its precision.
        ordered = np.sort(log_grades, axis=0)
        if len(ordered) == 1:
            return np.asarray(ordered[0])
        room = _from_log_hazard(_log_hazard(ordered[0]) + math.log(self.p))
        taken = _log_sum(self.p * _log_complement(ordered[1:]))
        left = room + _log_complement(taken - np.where(np.isfinite(room), room, 0))
        return _from_log_hazard(_log_hazard(left) - math.log(self.p))

    @_quietly
    def union(self, log_grades: Floats) -> Floats:
        return np.asarray(np.minimum(_log_norm(log_grades, self.p), 0))


class ModelAveraging:
    """Bayesian model averaging: the sum of the grades, for AND and OR alike. Not a t-norm."""

    def intersection(self, log_grades: Floats) -> Floats:
        return _log_sum(log_grades)

    def union(self, log_grades: Floats) -> Floats:
        return _log_sum(log_grades)


@hookimpl
def soft_stream_operators() -> dict[str, Callable[..., Operator]]:
    return {
        "dombi": Dombi,
        "minmax": MinMax,
        "product": Product,
        "hamacher": Hamacher,
        "yager": Yager,
        "bma": ModelAveraging,
    }


def _require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")


def _log_sum(logs: Floats) -> Floats:
    """ln Σ x over the first axis, from ln x."""
    top = logs.max(axis=0)
    # Clipping keeps exp away from subnormal numbers, which are slow.
    terms = np.clip(logs - np.where(np.isfinite(top), top, 0), 2 * _TINY, 0)
    return np.asarray(top + np.log(np.exp(terms, out=terms).sum(axis=0)))


def _log_norm(logs: Floats, power: float) -> Floats:
    """ln (Σ x^power)^(1/power), from ln x."""
    return _log_sum(float(power) * logs) / float(power)


def _softplus(logs: Floats) -> Floats:
    """ln(1 + x), from ln x."""
    return np.asarray(np.maximum(logs, 0) + np.log1p(np.exp(-np.abs(logs))))


def _log_odds(log_grades: Floats) -> Floats:
    """ln[g / (1 − g)]."""
    return np.asarray(log_grades - np.log(-np.expm1(np.clip(log_grades, _TINY, 0))))


def _log_complement(log_grades: Floats) -> Floats:
    """ln(1 − g), precise at both ends."""
    logs = np.minimum(log_grades, 0)
    return np.where(logs > -1, np.log(-np.expm1(logs)), np.log1p(-np.exp(logs)))


def _log_hazard(log_grades: Floats) -> Floats:
    """ln h, where g = 1 − exp(−h). Hazards add under the probabilistic OR."""
    bounded = np.maximum(log_grades, _TINY)
    return np.where(log_grades < _TINY, log_grades, np.log(-_log_complement(bounded)))


def _from_log_hazard(log_hazards: Floats) -> Floats:
    """ln g, from ln h."""
    return np.where(log_hazards < _TINY, log_hazards, _log_complement(-np.exp(log_hazards)))
