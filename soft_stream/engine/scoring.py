"""One object against the whole library: the grid of grades, with outliers clipped."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from soft_stream.arrays import Bools, Floats, Ints
from soft_stream.engine.cells import LOWEST
from soft_stream.engine.cleaning import Points
from soft_stream.engine.fuzziness import point_parameters, point_variances
from soft_stream.engine.grid import AV_NODES, node_position
from soft_stream.engine.guiding import make_guide
from soft_stream.engine.inputs import Bands, Blocks, Priors
from soft_stream.engine.kernel import Problem
from soft_stream.engine.resampling import Tempering, resample
from soft_stream.engine.residuals import FLAT_IA, Champions, champions
from soft_stream.engine.search import ASSISTED, FLAT, Guide, search
from soft_stream.engine.settings import EngineSettings, Fuzziness
from soft_stream.photometry.lightcurve import ZERO_POINT

FITTED_PARAMETERS = 3
"""μ, A_V and t_pk."""

_CLIP_ROUNDS = 3
_MOST_CLIPPED = 0.15
_FEWEST_LEFT = 4
_NO_LUMINOSITY = np.empty(0)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Grades on a fine redshift grid, shaped [z, template], for the templates of `blocks`."""

    z: Floats
    position: Floats
    blocks: Ints
    log_grade: Floats
    mu: Floats
    mu_variance: Floats


@dataclass(frozen=True, eq=False)
class Grid:
    """Every template's grade at the redshift nodes. μ in `cells` is counted from `mu_origin`."""

    points: Points
    clipped: int
    priors: Priors
    position: Floats
    guide: Guide
    cells: Floats
    heights: Floats
    champions: Champions
    mu_origin: float


class Scorer:
    """Runs the kernel under one configuration."""

    def __init__(
        self, blocks: Blocks, settings: EngineSettings, fuzziness: Sequence[Fuzziness]
    ) -> None:
        self.blocks, self.settings = blocks, settings
        self._point_parameters = point_parameters(fuzziness)
        self._grey_variance = np.array([each.grey**2 for each in fuzziness])[blocks.block_class]

    def grid(self, points: Points, bands: Bands, priors: Priors) -> Grid:
        """Search the grid; while the best fit leaves a few wild points, drop them and repeat."""
        peak_magnitude = ZERO_POINT - 2.5 * np.log10(points.peak_flux)
        mu_origin = float(peak_magnitude - self.blocks.table_magnitude)
        position = node_position(priors.z)
        guide = make_guide(
            priors.z,
            position,
            priors.log_z,
            priors.expected_mu - mu_origin,
            priors.log_template,
            priors.mu_scatter,
            self.blocks.block_class,
            self.blocks.peak_magnitude,
            self.blocks.table_magnitude,
        )
        total = len(points.time)
        fewest = max(total - 1 - int(_MOST_CLIPPED * total), _FEWEST_LEFT)
        clipped = 0
        for rounds_left in range(_CLIP_ROUNDS, -1, -1):
            problem = self.problem(points, bands, priors)
            cells, heights = search(problem, guide)
            best = champions(problem, guide, cells, heights)
            wild = self._wild(best, len(points.time) - fewest) if rounds_left else None
            if wild is None:
                break
            clipped += int(points.count[wild].sum())
            points = points.only(~wild)
        return Grid(points, clipped, priors, position, guide, cells, heights, best, mu_origin)

    def problem(self, points: Points, bands: Bands, priors: Priors) -> Problem:
        """The kernel's input."""
        variance = point_variances(
            points.time, points.band, points.flux, points.error, self._point_parameters
        )
        weighted_flux = points.flux / variance
        perfect = -0.5 * np.log(2 * np.pi * variance).sum(axis=1)
        allowed = np.flatnonzero(priors.av_mass > 1e-12)
        span = slice(allowed[0], allowed[-1] + 1)
        return Problem(
            points.time.astype(np.float32),
            np.searchsorted(points.band, np.arange(len(bands.address) + 1)),
            (1 / variance).astype(np.float32),
            weighted_flux.astype(np.float32),
            (perfect - 0.5 * weighted_flux @ points.flux).astype(np.float32),
            perfect.astype(np.float32),
            bands.address,
            self.blocks.block_class,
            bands.colour_variance,
            np.ascontiguousarray(bands.dust[:, span]),
            AV_NODES[span].astype(np.float32),
            np.log(np.maximum(priors.av_mass[span], 1e-30)).astype(np.float32),
            priors.log_peak,
        )

    def _wild(self, best: Champions, allowance: int) -> Bools | None:
        """The outliers of the champion that would be best if they did not count."""
        limit = self.settings.clip_sigma
        if not limit or allowance <= 0:
            return None
        size = np.abs(best.pulls)
        if size.max() < limit:
            return None
        forgiven = best.log_grade + 0.5 * np.maximum(size**2 - limit**2, 0).sum(axis=1)
        size = size[np.argmax(np.where(np.isfinite(best.chi2), forgiven, -np.inf))]
        bar = max(limit, 0.6 * size.max(), np.sort(size)[-allowance])
        wild = size >= bar
        return wild if wild.any() else None

    def sheet(self, grid: Grid, question: int, margin: float) -> Sheet | None:
        """The grades within `margin` of the highest, interpolated in z. None if there are none."""
        temperature, offset = self._tails(grid, question)
        heights = grid.heights[question]
        if heights.max() < LOWEST / 2:
            return None
        by_block = heights.max(axis=0)
        # Tempering turns about each class's champion, which is its highest cell.
        class_top = np.full(FLAT_IA, LOWEST)
        np.maximum.at(class_top, self.blocks.block_class, by_block)
        top = class_top[self.blocks.block_class]
        lift = offset + grid.champions.log_grade[self._rows(question)] * (1 / temperature - 1)
        tempered = (heights - top) / temperature + (top + lift)
        wanted = (tempered > tempered.max() - margin) & (heights > LOWEST / 2)
        nodes, blocks = np.flatnonzero(wanted.any(axis=1)), np.flatnonzero(wanted.any(axis=0))
        first, last = np.searchsorted(grid.position, (nodes[0] - 1.5, nodes[-1] + 1.5))
        span = slice(max(first - 1, 0), last + 1)
        z, position = grid.priors.z[span], grid.position[span]
        expected = grid.priors.expected_mu[span] - grid.mu_origin
        log_grade, mu, variance = resample(
            grid.cells,
            grid.guide,
            question,
            Tempering(temperature, offset, self._grey_variance),
            blocks,
            position,
            z,
            grid.priors.log_z[question, span],
            expected if question == ASSISTED else _NO_LUMINOSITY,
        )
        return Sheet(z, position, blocks, log_grade, mu, variance)

    def _rows(self, question: int) -> Ints:
        classes = self.blocks.block_class
        return np.full_like(classes, FLAT_IA) if question == FLAT else classes

    def _tails(self, grid: Grid, question: int) -> tuple[Floats, Floats]:
        """Each block's temperature and offset: Student's t in χ², to first order about its champion."""
        degrees, best = self.settings.tail_degrees, grid.champions
        temperature, gain = np.ones(len(best.chi2)), np.zeros(len(best.chi2))
        if degrees:
            chi2 = np.where(np.isfinite(best.chi2), best.chi2, 0)
            count = degrees + max(len(grid.points.time) - FITTED_PARAMETERS, 0)
            temperature = (degrees + chi2) / count
            gain = chi2 / 2 - count / 2 * np.log(temperature)
        if question == FLAT:
            temperature = temperature * self.settings.z_temperature
        offset = gain + best.log_grade * (1 - 1 / temperature)
        rows = self._rows(question)
        return temperature[rows], offset[rows]
