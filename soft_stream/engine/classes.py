"""Class probabilities and the assisted redshift, from grades that include luminosity."""

from dataclasses import dataclass

import numpy as np

from soft_stream.arrays import Floats, Ints
from soft_stream.engine.cells import MEAN_AV, MEAN_PEAK
from soft_stream.engine.combination import Combine
from soft_stream.engine.lanes import WIDTH
from soft_stream.engine.memberships import cell_widths
from soft_stream.engine.residuals import FLAT_IA
from soft_stream.engine.scoring import Grid, Sheet


@dataclass(frozen=True, eq=False)
class Classes:
    """Each class's probability, the density of z over all classes, and each class's `columns`."""

    probability: Floats
    z_density: Floats
    columns: list[slice]


@dataclass(frozen=True, eq=False)
class Placements:
    """Templates, by [block, lane] flattened, with their share of their class and their locations."""

    slot: Ints
    share: Floats
    z: Floats
    mu: Floats
    av: Floats
    t_peak: Floats


def classify(sheet: Sheet, block_class: Ints, union: Combine, temperature: float) -> Classes:
    """A class's grade is the union of its templates', integrated over z."""
    edges = (np.searchsorted(block_class[sheet.blocks], np.arange(FLAT_IA + 1)) * WIDTH).tolist()
    columns = [slice(edges[i], edges[i + 1]) for i in range(FLAT_IA)]
    log_union = np.full((FLAT_IA, len(sheet.z)), -np.inf)
    for sn_class, span in enumerate(columns):
        if span.stop > span.start:
            log_union[sn_class] = union(sheet.log_grade[:, span].T)
    density = np.exp(log_union - log_union.max())
    evidence = density @ cell_widths(sheet.z)
    probability = evidence ** (1 / temperature)
    probability /= probability.sum()
    return Classes(probability, (probability / (evidence + 1e-300)) @ density, columns)


def placements(grid: Grid, sheet: Sheet, columns: slice) -> Placements:
    """Where each template of one class fits best."""
    log_grade = sheet.log_grade[:, columns]
    share = cell_widths(sheet.z) @ np.exp(log_grade - log_grade.max())
    row = log_grade.argmax(axis=0)
    column = np.arange(columns.start, columns.stop)
    block, lane = sheet.blocks[column // WIDTH], column % WIDTH
    node = np.minimum((sheet.position[row] + 0.5).astype(int), grid.guide.last_z[block])
    return Placements(
        block * WIDTH + lane,
        share / share.sum(),
        sheet.z[row],
        sheet.mu[row, column] + grid.mu_origin,
        grid.cells[node, block, MEAN_AV, lane],
        grid.cells[node, block, MEAN_PEAK, lane].astype(float) + grid.points.peak_mjd,
    )
