"""From the SN Ia memberships to one redshift and distance: the γ cut, AND or OR, and a summary."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from soft_stream.arrays import Bools, Floats
from soft_stream.distances import empty_universe_modulus
from soft_stream.engine.compiled import compiled
from soft_stream.engine.grid import quantiles
from soft_stream.engine.lanes import WIDTH
from soft_stream.engine.memberships import NEGLIGIBLE, Memberships, cell_widths
from soft_stream.engine.resampling import marginals_in_mu

Combine = Callable[[Floats], Floats]
"""A fuzzy AND or OR over the first axis of log grades."""

ENCLOSED = 0.6827
MEDIAN_AND_ENDS = np.array([0.5, (1 - ENCLOSED) / 2, (1 + ENCLOSED) / 2])

_STEPS = np.linspace(0, 1, 4 * WIDTH)
_FINE_STEPS = np.linspace(0, 1, 101)


@dataclass(frozen=True, eq=False)
class Composite:
    """The combined membership `grade[z, mu]`, 1 at its peak, and the `region` that holds 68%."""

    z: Floats
    mu: Floats
    grade: Floats
    region: Bools


@dataclass(frozen=True, eq=False)
class Location:
    """z and μ, each as (value, low, high); their correlation; and the composite's density in z."""

    z: Floats
    mu: Floats
    correlation: float
    z_nodes: Floats
    z_density: Floats


def after_cut(memberships: Memberships, gamma_cut: float) -> Memberships:
    """The templates whose γ reaches the cut; always at least the best."""
    return memberships.only(memberships.gamma >= min(gamma_cut, memberships.gamma.max()))


def under_mu_e_prior(
    memberships: Memberships, log_prior: Callable[[Floats], Floats]
) -> Memberships:
    """The memberships times a prior on μ_e, as the Gaussians of the same mean and width."""
    pulls = np.linspace(-6, 6, 61)
    mu = memberships.mu[..., None] + memberships.mu_sigma[..., None] * pulls
    mu_e = mu - empty_universe_modulus(memberships.z)[:, None]
    log_weight = log_prior(mu_e.ravel()).reshape(mu.shape) - pulls**2 / 2
    top = log_weight.max(axis=-1)
    weight = np.exp(log_weight - top[..., None])
    total = weight.sum(axis=-1)
    mean = (weight * mu).sum(axis=-1) / total
    sigma = np.sqrt((weight * (mu - mean[..., None]) ** 2).sum(axis=-1) / total + 1e-6)
    log_grade = memberships.log_grade + top + np.log(total)
    log_grade = np.maximum(log_grade - log_grade.max(), NEGLIGIBLE)
    return Memberships(memberships.names, memberships.z, log_grade, mean, sigma)


def by_medians(memberships: Memberships, combine: Combine) -> Location:
    """Marginalise each template, combine, and take the median and the central 68%."""
    log_grade = memberships.log_grade - memberships.log_grade.max()
    z_density = _scaled(combine(log_grade))
    mass = np.exp(log_grade) * cell_widths(memberships.z).astype(np.float32)
    nodes, sigma = _mu_nodes(memberships, log_grade, _STEPS)
    marginals = marginals_in_mu(
        *(np.ascontiguousarray(each, np.float32) for each in (mass, memberships.mu, sigma)),
        nodes.reshape(-1, WIDTH).astype(np.float32),
    ).reshape(len(mass), -1)
    mu_density = _scaled(combine(np.log(marginals / marginals.max() + 1e-30)))
    weight = mass.sum(axis=0)
    mean_mu = (mass * memberships.mu).sum(axis=0) / (weight + 1e-30)
    mu = quantiles(nodes, mu_density, MEDIAN_AND_ENDS)
    by_mu = marginals.sum(axis=0)
    mu_variance = by_mu @ (nodes - by_mu @ nodes / by_mu.sum()) ** 2 / by_mu.sum()
    correlation = _correlation(memberships.z, weight, mean_mu, mu_variance)
    z = quantiles(memberships.z, z_density, MEDIAN_AND_ENDS)
    return Location(z, mu, correlation, memberships.z, z_density)


def composite(memberships: Memberships, combine: Combine) -> Composite:
    """Combine the memberships over the (z, μ) plane, where any of them has weight."""
    log_grade = memberships.log_grade - memberships.log_grade.max()
    alive = np.flatnonzero(log_grade.max(axis=0) > -12)
    span = slice(alive[0], alive[-1] + 1)
    nodes, sigma = _mu_nodes(memberships, log_grade, _FINE_STEPS)
    centre, sigma = memberships.mu[:, span, None], sigma[:, span, None]
    surfaces = log_grade[:, span, None] - np.log(sigma)
    surfaces = surfaces - 0.5 * ((nodes.astype(np.float32) - centre) / sigma) ** 2
    grade = _scaled(combine(np.maximum(surfaces - surfaces.max(), NEGLIGIBLE)))
    z = memberships.z[span]
    return Composite(z, nodes, grade, _region_about_peak(grade, cell_widths(z)))


def by_peak(plane: Composite) -> Location:
    """The paper's summary: the peak, and the width and height of the 68% contour."""
    row, column = np.unravel_index(plane.grade.argmax(), plane.grade.shape)
    z = _peak_and_extent(plane.z, plane.grade.max(axis=1), int(row), plane.region.any(axis=1))
    mu = _peak_and_extent(plane.mu, plane.grade[row], int(column), plane.region.any(axis=0))
    z_density = plane.grade.sum(axis=1)
    mass = plane.grade * cell_widths(plane.z)[:, None]
    mu_variance = np.cov(plane.mu, aweights=mass.sum(axis=0), bias=True)
    mean_mu = plane.grade @ plane.mu / (z_density + 1e-30)
    correlation = _correlation(plane.z, mass.sum(axis=1), mean_mu, float(mu_variance))
    return Location(z, mu, correlation, plane.z, z_density / z_density.max())


def _scaled(log_grade: Floats) -> Floats:
    return np.asarray(np.exp(log_grade - log_grade.max()), float)


def _mu_nodes(memberships: Memberships, log_grade: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Even nodes that cover the weight, and widths that those nodes can resolve."""
    weighty = log_grade > -6
    mu, reach = memberships.mu[weighty], 3.5 * memberships.mu_sigma[weighty]
    low, high = float((mu - reach).min()), float((mu + reach).max())
    nodes = low + (high - low) * steps
    return nodes, np.maximum(memberships.mu_sigma, 0.6 * (high - low) / len(steps))


def _correlation(z: Floats, weight: Floats, mean_mu: Floats, mu_variance: float) -> float:
    weight = weight / weight.sum()
    offset = z - weight @ z
    scale = np.sqrt(weight @ offset**2 * mu_variance)
    covariance = weight @ (offset * (mean_mu - weight @ mean_mu))
    return float(min(max(covariance / scale, -1), 1)) if scale > 1e-12 else 0.0


def _peak_and_extent(nodes: Floats, grade: Floats, peak: int, inside: Bools) -> Floats:
    """The summit of a parabola in ln(grade), and the outer edges of the cells `inside`."""
    shift = 0.0
    if 0 < peak < len(nodes) - 1:
        left, top, right = np.log(grade[peak - 1 : peak + 2] + 1e-30)
        shift = (right - left) / max(2 * (2 * top - left - right), 1e-9)
    first, last = np.flatnonzero(inside)[[0, -1]]
    return np.asarray(np.interp([peak + shift, first - 0.5, last + 0.5], range(len(nodes)), nodes))


@compiled
def _region_about_peak(grade: Floats, z_widths: Floats) -> Bools:
    """Grow from the peak, always into the highest neighbouring cell, until 68% is inside."""
    rows, columns = grade.shape
    missing = ENCLOSED * (grade.sum(axis=1) * z_widths).sum()
    inside, queued = np.zeros(grade.shape, np.bool_), np.zeros(grade.shape, np.bool_)
    frontier = [(-1.0, int(grade.argmax()))]
    while missing > 0 and frontier:
        row, column = divmod(heapq.heappop(frontier)[1], columns)
        inside[row, column] = queued[row, column] = True
        missing -= grade[row, column] * z_widths[row]
        for i in range(max(row - 1, 0), min(row + 2, rows)):
            for k in range(max(column - 1, 0), min(column + 2, columns)):
                if not queued[i, k]:
                    queued[i, k] = True
                    heapq.heappush(frontier, (-grade[i, k], i * columns + k))
    return inside
