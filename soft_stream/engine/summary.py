"""From a grid of grades to an estimate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from soft_stream.distances import empty_universe_modulus
from soft_stream.engine import doubts
from soft_stream.engine.classes import Classes, classify, placements
from soft_stream.engine.combination import (
    MEDIAN_AND_ENDS,
    Combine,
    after_cut,
    by_medians,
    by_peak,
    composite,
    under_mu_e_prior,
)
from soft_stream.engine.grid import quantiles
from soft_stream.engine.lanes import WIDTH
from soft_stream.engine.memberships import Memberships, cell_widths
from soft_stream.engine.scoring import FITTED_PARAMETERS, Grid, Scorer, Sheet
from soft_stream.engine.search import ASSISTED, FLAT
from soft_stream.photometry.lightcurve import ZERO_POINT

_LEAST_GAMMA = 1e-4
_LEAST_REPORTED_GAMMA = 1e-3
_MARGIN = 11.0


@dataclass(frozen=True, eq=False)
class Summary:
    """Fields of an `Estimate`, the doubts, and the grids behind them."""

    fields: dict[str, Any]
    doubts: set[str]
    sheet: Sheet
    classes: Classes
    memberships: Memberships | None


@dataclass(frozen=True, eq=False)
class Summariser:
    """`combine` joins SN Ia memberships, and `union` the templates of a class."""

    scorer: Scorer
    class_names: Sequence[str]
    combine: Combine
    union: Combine

    def __call__(
        self,
        grid: Grid,
        z_limits: tuple[float, float],
        correct: Callable[[Memberships], Memberships],
    ) -> Summary | None:
        """None if the priors leave no template."""
        settings = self.scorer.settings
        sheet = self.scorer.sheet(grid, ASSISTED, _MARGIN * max(settings.class_temperature, 1))
        if sheet is None:
            return None
        block_class = self.scorer.blocks.block_class
        classes = classify(sheet, block_class, self.union, settings.class_temperature)
        fields, found = self._best_class(grid, sheet, classes)
        found |= doubts.redshift_doubts(sheet.z, classes.z_density, z_limits)
        memberships = self._ia_memberships(grid)
        if memberships is not None:
            memberships = correct(memberships)
            ia_fields, ia_doubts = self._as_ia(memberships, z_limits)
            fields |= ia_fields
            found |= ia_doubts if classes.probability.argmax() == 0 else set()
        return Summary(fields, found, sheet, classes, memberships)

    def _best_class(
        self, grid: Grid, sheet: Sheet, classes: Classes
    ) -> tuple[dict[str, Any], set[str]]:
        best = int(classes.probability.argmax())
        placed = placements(grid, sheet, classes.columns[best])
        z, low, high = quantiles(sheet.z, classes.z_density, MEDIAN_AND_ENDS).tolist()
        av, chi2 = float(placed.share @ placed.av), float(grid.champions.chi2[best])
        t_peak = float(placed.share @ (placed.t_peak - grid.points.peak_mjd))
        dof = max(len(grid.points.time) - FITTED_PARAMETERS - (len(sheet.z) > 1), 0)
        names = (f"p_{name.lower()}" for name in self.class_names)
        fields = {
            **dict(zip(names, classes.probability.tolist(), strict=True)),
            "best_class": self.class_names[best],
            "best_template": self.scorer.blocks.names[placed.slot[placed.share.argmax()]],
            "z_assisted": z,
            "z_assisted_lo": low,
            "z_assisted_hi": high,
            "av": av,
            "t_peak": t_peak + grid.points.peak_mjd,
            "peak_mag": float(ZERO_POINT - 2.5 * np.log10(grid.points.peak_flux)),
            "chi2": chi2,
            "dof": dof,
            "n_clipped": grid.clipped + grid.points.spikes,
        }
        model = grid.champions.model[best]
        found = doubts.fit_doubts(grid.points, model, t_peak, chi2, dof, grid.clipped)
        return fields, found | doubts.dust_doubts(av)

    def _ia_memberships(self, grid: Grid) -> Memberships | None:
        log_mu_e = grid.priors.log_mu_e
        sheet = self.scorer.sheet(grid, FLAT, _MARGIN if log_mu_e is None else 10 * _MARGIN)
        if sheet is None:
            return None
        weight = cell_widths(sheet.z) @ np.exp(sheet.log_grade)
        least = _LEAST_GAMMA * weight.sum() if log_mu_e is None else 0
        kept = np.flatnonzero(weight > least)
        slots = sheet.blocks[kept // WIDTH] * WIDTH + kept % WIDTH
        memberships = Memberships(
            [self.scorer.blocks.names[slot] for slot in slots.tolist()],
            sheet.z,
            sheet.log_grade.T[kept],
            sheet.mu.T[kept] + grid.mu_origin,
            np.sqrt(sheet.mu_variance.T[kept]),
        )
        return memberships if log_mu_e is None else under_mu_e_prior(memberships, log_mu_e)

    def _as_ia(
        self, memberships: Memberships, z_limits: tuple[float, float]
    ) -> tuple[dict[str, Any], set[str]]:
        settings = self.scorer.settings
        survivors = after_cut(memberships, settings.gamma_cut)
        if settings.summary == "peak":
            place = by_peak(composite(survivors, self.combine))
        else:
            place = by_medians(survivors, self.combine)
        gammas = zip(memberships.names, memberships.gamma.tolist(), strict=True)
        fields = {
            **dict(zip(("z", "z_lo", "z_hi"), place.z.tolist(), strict=True)),
            **dict(zip(("mu", "mu_lo", "mu_hi"), place.mu.tolist(), strict=True)),
            "mu_e": float(place.mu[0] - empty_universe_modulus(place.z[0])),
            "z_mu_corr": place.correlation,
            "gamma": {name: gamma for name, gamma in gammas if gamma >= _LEAST_REPORTED_GAMMA},
        }
        return fields, doubts.redshift_doubts(place.z_nodes, place.z_density, z_limits)
