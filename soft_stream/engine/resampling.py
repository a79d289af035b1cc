"""From cells on the redshift nodes to memberships on a fine redshift grid."""

from typing import NamedTuple

import numpy as np

from soft_stream.arrays import Floats, Ints
from soft_stream.engine.cells import LOG_GRADE, LOWEST, MU, MU_VARIANCE
from soft_stream.engine.compiled import compiled, inlined
from soft_stream.engine.lanes import (
    WIDTH,
    Lanes,
    exp,
    load,
    maximum,
    minimum,
    spread,
    store,
    where_greater,
)
from soft_stream.engine.search import Guide, luminosity_score

PECULIAR_MODULUS = 5 / np.log(10) * 0.001
"""The scatter of μ from peculiar velocities of 300 km/s, times z."""
_SHARPEST = 60.0


class Tempering(NamedTuple):
    """For each block: ln g becomes `offset` + ln g / `temperature`, and μ's variance is widened."""

    temperature: Floats
    offset: Floats
    grey_variance: Floats


@inlined
def _between(cells: Floats, node: int, block: int, field: int, share: float) -> Lanes:
    below = load(cells, (node, block, field))
    return below + (load(cells, (node + 1, block, field)) - below) * share


@inlined
def _bend(guide: Guide, cells: Floats, node: int, block: int) -> Lanes:
    """The curvature of ln g between two nodes. A harmonic mean of both sides' cannot overshoot."""
    if node - 1 < guide.first_z or node + 2 > guide.last_z[block]:
        return spread(0)
    below, above = load(cells, (node, block, LOG_GRADE)), load(cells, (node + 1, block, LOG_GRADE))
    left = 2 * below - load(cells, (node - 1, block, LOG_GRADE)) - above
    right = 2 * above - load(cells, (node + 2, block, LOG_GRADE)) - below
    mean = where_greater(left * right, 1e-9, 2 * left * right / (left + right), 0)
    return minimum(maximum(mean, -_SHARPEST), _SHARPEST)


@compiled
def resample(
    cells: Floats,
    guide: Guide,
    question: int,
    tempering: Tempering,
    blocks: Ints,
    position: Floats,
    z: Floats,
    log_z: Floats,
    expected_mu: Floats,
) -> Floats:
    """ln g, μ and μ's variance, shaped [3, z, template], with the highest grade scaled to 1.

    `position` is each z among the nodes. With any `expected_mu`, μ is integrated out against it.
    """
    out = np.empty((3, len(z), len(blocks), WIDTH), np.float32)
    tops = np.full((1, WIDTH), LOWEST, np.float32)
    for k, block in enumerate(blocks):
        temperature = tempering.temperature[block]
        prior = load(guide.log_template, (question, block)) + tempering.offset[block]
        node, bend, top = -1, spread(0), load(tops, (0,))
        for i in range(len(z)):
            grade, mu, variance = spread(LOWEST), spread(0), spread(1)
            if position[i] < guide.last_z[block]:
                if int(position[i]) != node:
                    node = int(position[i])
                    bend = _bend(guide, cells, node, block)
                share = position[i] - node
                grade = _between(cells, node, block, LOG_GRADE, share)
                grade = (grade + bend * (share * (1 - share) / 2)) * (1 / temperature)
                grade += prior + log_z[i]
                mu = _between(cells, node, block, MU, share)
                variance = _between(cells, node, block, MU_VARIANCE, share) * temperature
                if len(expected_mu):
                    peculiar = (PECULIAR_MODULUS / z[i]) ** 2
                    total = variance + load(guide.mu_variance, (block,)) + peculiar
                    grade += luminosity_score(mu - expected_mu[i], total)
                variance += tempering.grey_variance[block]
            store(out, (0, i, k), grade)
            store(out, (1, i, k), mu)
            store(out, (2, i, k), variance)
            top = maximum(top, grade)
        store(tops, (0,), top)
    highest = tops.max()
    for i in range(len(z)):
        for k in range(len(blocks)):
            store(out, (0, i, k), maximum(load(out, (0, i, k)) - highest, -1e4))
    return out.reshape(3, len(z), len(blocks) * WIDTH)


@compiled
def marginals_in_mu(mass: Floats, mu: Floats, sigma: Floats, nodes: Floats) -> Floats:
    """Σ_z mass · N(nodes; mu, sigma) for each template. `nodes` is [rows, WIDTH]; so is each result."""
    out = np.zeros((len(mass), len(nodes), WIDTH), np.float32)
    least = 1e-5 * mass.max()
    for j in range(mass.shape[0]):
        for i in range(mass.shape[1]):
            if mass[j, i] > least:
                for row in range(len(nodes)):
                    pull = (load(nodes, (row,)) - mu[j, i]) * (1 / sigma[j, i])
                    density = exp(-0.5 * pull * pull) * (mass[j, i] / sigma[j, i])
                    store(out, (j, row), load(out, (j, row)) + density)
    return out
