"""Integrating a cell, one block of templates at one redshift node, over t_pk, A_V and μ."""

from typing import NamedTuple

import numpy as np

from soft_stream.arrays import Floats
from soft_stream.engine.compiled import inlined, inner
from soft_stream.engine.grid import PEAK_AXES, Z_NODES
from soft_stream.engine.kernel import TINY, Problem, band_sums, best_amplitude, soften_colours
from soft_stream.engine.lanes import (
    Lanes,
    exp,
    largest,
    load,
    log,
    maximum,
    minimum,
    spread,
    store,
    where_greater,
)

# What a cell holds for each template. μ is counted from that of amplitude 1.
LOG_GRADE, MU, MU_VARIANCE, MEAN_AV, MEAN_PEAK, BEST_AV, BEST_PEAK = range(7)
FIELDS = 7

LOWEST = -1e9
_MAG = 2.5 / np.log(10)
_LOG_WIDTH = float(np.log(_MAG * np.sqrt(2 * np.pi)))
_AV_STRIDE = 3
_SCAN_MARGIN = 20.0
_MARGIN = 9.0
_FINEST_STEP = 1 / 24


class Scratch(NamedTuple):
    """Working space, lanes last."""

    sums: Floats  # [t_pk, band, 2]
    by_peak: Floats  # [t_pk]
    by_av: Floats  # [av]


class Window(NamedTuple):
    """The coarse t_pk nodes that hold a cell's weight, and the step, in nodes, that resolves it."""

    first: int
    last: int
    step: float


@inlined
def _peak_time(problem: Problem, z: int, block: int, node: float) -> float:
    sn_class = problem.block_class[block]
    return (PEAK_AXES[sn_class, 0] + node * PEAK_AXES[sn_class, 1]) * (1 + Z_NODES[z])  # type: ignore[no-any-return]


@inlined
def _summit(values: Floats, first: int, last: int) -> tuple[Lanes, Lanes, Lanes]:
    """The height, place and curvature of a parabola through each lane's highest value."""
    top = left = right = previous = load(values, (first,))
    place = spread(first)
    for node in range(first + 1, last + 1):
        value = load(values, (node,))
        right = where_greater(place, node - 1.5, value, right)
        left = where_greater(value, top, previous, left)
        place = where_greater(value, top, node, place)
        top, previous = maximum(value, top), value
    # At an end, mirror the one neighbour.
    left = where_greater(place, first + 0.5, left, right)
    right = where_greater(place, last - 0.5, left, right)
    curvature = maximum(2 * top - left - right, 1e-3)
    shift = (right - left) / (2 * curvature)
    return top + 0.5 * curvature * shift * shift, place + shift, curvature


@inner
def scan(
    problem: Problem, z: int, block: int, first: int, last: int, scratch: Scratch, cell: Floats
) -> Window:
    """Fill `cell` roughly, by parabolas through coarse nodes of t_pk and A_V."""
    start, ceiling = first, LOWEST
    for node in range(first, last + 1):
        time = _peak_time(problem, z, block, node)
        bound = band_sums(problem, z, block, time, scratch.sums[node])
        store(scratch.by_peak, (node,), bound)
        if largest(bound) > ceiling:
            start, ceiling = node, largest(bound)

    best, amplitude, snr2, av = spread(LOWEST), spread(TINY), spread(1), spread(0)
    floor, count = LOWEST, last - first + 1
    for turn in range(count):
        node = first + (start - first + turn) % count
        if largest(load(scratch.by_peak, (node,))) < floor:
            continue
        sums = scratch.sums[node]
        shared = soften_colours(problem, z, block, _peak_time(problem, z, block, node), sums)
        for k in range(0, len(problem.av), _AV_STRIDE):
            trial, trial_snr2 = best_amplitude(problem, z, k, sums)
            score = shared + 0.5 * trial_snr2 + problem.log_av_prior[k]
            store(scratch.by_av, (k // _AV_STRIDE,), score)
            amplitude = where_greater(score, best, trial, amplitude)
            snr2 = where_greater(score, best, trial_snr2, snr2)
            av = where_greater(score, best, problem.av[k], av)
            best = maximum(score, best)
        height = _summit(scratch.by_av, 0, (len(problem.av) - 1) // _AV_STRIDE)[0]
        store(scratch.by_peak, (node,), minimum(height, load(scratch.by_peak, (node,))))
        floor = largest(best) - _SCAN_MARGIN

    height, place, curvature = _summit(scratch.by_peak, first, last)
    # Beside a cliff, such as an explosion after the first detection, a parabola overshoots.
    height = minimum(height, problem.perfect[problem.block_class[block]])
    days = _peak_time(problem, z, block, 1) - _peak_time(problem, z, block, 0)
    snr2 = maximum(snr2, 1)
    widths = 0.5 * log(minimum(2 * np.pi / curvature, 100) * (_AV_STRIDE * days) ** 2 / snr2)
    peak = place * days + _peak_time(problem, z, block, 0)
    mu = -_MAG * log(maximum(amplitude, TINY))
    _fill(cell, height + widths + _LOG_WIDTH, mu, _MAG**2 / snr2 + 0.02, av, peak, av, peak)

    worthy = min(largest(height), largest(best)) - _MARGIN
    sharpest = largest(where_greater(height, worthy, curvature, 1e-3))
    low, high = last, first
    for node in range(first, last + 1):
        score = load(scratch.by_peak, (node,))
        # A lane's summit counts even where the nodes on both sides of it are low.
        is_near = where_greater((place - node) * (place - node), 0.26, score, height)
        if largest(is_near) >= worthy:
            low, high = min(low, node), max(high, node)
    return Window(min(low, high), high, min(max(1.7 / np.sqrt(sharpest), _FINEST_STEP), 0.7))


@inner
def integrate(
    problem: Problem, z: int, block: int, window: Window, scratch: Scratch, cell: Floats
) -> None:
    """Fill `cell` exactly: sum over every A_V node and a fine lattice of t_pk."""
    sums, nodes = scratch.sums[0], PEAK_AXES[problem.block_class[block], 2]
    begin, end = max(window.first - 1.0, 0.0), min(window.last + 1.0, nodes - 1.0)
    count = int((end - begin) / window.step) + 1
    origin = _peak_time(problem, z, block, begin + ((end - begin) % window.step) / 2)
    days = _peak_time(problem, z, block, window.step) - _peak_time(problem, z, block, 0)

    top, best_av, best_peak = spread(LOWEST), spread(0), spread(0)
    total = sum_mu = sum_mu2 = sum_av = sum_peak = spread(0)
    floor = LOWEST
    for turn in range(count):
        # From the middle outward, so that the floor rises early.
        time = origin + days * (count // 2 + (turn // 2 if turn % 2 == 0 else -(turn + 1) // 2))
        if largest(band_sums(problem, z, block, time, sums)) < floor:
            continue
        shared = soften_colours(problem, z, block, time, sums)
        before = top
        for k in range(len(problem.av)):
            score = shared + 0.5 * best_amplitude(problem, z, k, sums)[1] + problem.log_av_prior[k]
            store(scratch.by_av, (k,), score)
            best_av = where_greater(score, top, problem.av[k], best_av)
            top = maximum(score, top)
        best_peak = where_greater(top, before, time, best_peak)
        floor = largest(top) - 2 * _MARGIN
        rescale = exp(before - top)
        total, sum_mu, sum_mu2 = total * rescale, sum_mu * rescale, sum_mu2 * rescale
        sum_av, sum_peak = sum_av * rescale, sum_peak * rescale
        cutoff = maximum(top - 7.0, floor - _MARGIN)
        for k in range(len(problem.av)):
            score = load(scratch.by_av, (k,))
            if largest(score - cutoff) < 0:
                continue
            amplitude, snr2 = best_amplitude(problem, z, k, sums)
            snr2 = maximum(snr2, 1)
            # The integral over a flat prior on μ leaves a factor σ_μ.
            weight = exp(score - top - 0.5 * log(snr2))
            mu = -_MAG * log(maximum(amplitude, TINY))
            total += weight
            sum_mu += weight * mu
            sum_mu2 += weight * (mu * mu + _MAG**2 / snr2)
            sum_av += weight * problem.av[k]
            sum_peak += weight * time
    total = maximum(total, 1e-30)
    mu = sum_mu / total
    variance = maximum(sum_mu2 / total - mu * mu, 1e-6)
    log_grade = top + log(total * days) + _LOG_WIDTH
    _fill(cell, log_grade, mu, variance, sum_av / total, sum_peak / total, best_av, best_peak)


@inlined
def _fill(
    cell: Floats,
    log_grade: Lanes,
    mu: Lanes,
    mu_variance: Lanes,
    mean_av: Lanes,
    mean_peak: Lanes,
    best_av: Lanes,
    best_peak: Lanes,
) -> None:
    store(cell, (LOG_GRADE,), log_grade)
    store(cell, (MU,), mu)
    store(cell, (MU_VARIANCE,), mu_variance)
    store(cell, (MEAN_AV,), mean_av)
    store(cell, (MEAN_PEAK,), mean_peak)
    store(cell, (BEST_AV,), best_av)
    store(cell, (BEST_PEAK,), best_peak)
