"""The configured priors, evaluated on the engine's grids for one object."""

from collections.abc import Callable, Mapping

import numpy as np

from soft_stream.arrays import Floats
from soft_stream.chosen import Chosen
from soft_stream.engine.cells import LOWEST
from soft_stream.engine.grid import FINE_AV, PEAK_OFFSETS, Z_RANGE, av_masses, redshifts_between
from soft_stream.engine.inputs import Priors
from soft_stream.engine.settings import EngineSettings
from soft_stream.errors import InputError
from soft_stream.photometry.lightcurve import Context
from soft_stream.templates.tables import FluxTables

METHODS = {"templates": "log_weights", "luminosity": "expected_modulus"}
"""What a role asks of its prior, where that is not `log_density`."""

_RULED_OUT = -1e6
_MU_E_PROBE = np.linspace(-10, 10, 201)


class PriorSet:
    """A prior for each role."""

    def __init__(
        self, priors: Mapping[str, Chosen], tables: FluxTables, settings: EngineSettings
    ) -> None:
        self._priors, self._tables = priors, tables
        self._templates = tables.library.templates
        self._index = {template.name: i for i, template in enumerate(self._templates)}
        self._limits = (settings.z_min, settings.z_max)
        self._free_z = redshifts_between(*self._limits)

    def z_limits(self, context: Context) -> tuple[float, float]:
        """The range of z. A known redshift overrides `z_min` and `z_max`."""
        return self._limits if context.z is None else Z_RANGE

    def evaluate(self, context: Context, peak_mjd: float, leave_out: bool) -> Priors:
        """Every prior, for an object seen to peak at `peak_mjd`."""
        z, log_z = self._redshifts(context)
        expected_mu, scatter = self._luminosity(z, context)
        mu_e_probe = self._log_density("mu_e", _MU_E_PROBE, context)
        return Priors(
            z,
            log_z,
            av_masses(np.exp(self._log_density("av", FINE_AV, context))),
            self._log_density("t_peak", peak_mjd + PEAK_OFFSETS, context).astype(np.float32),
            self._template_weights(context, leave_out),
            expected_mu,
            scatter[self._tables.slots],
            self._mu_e_prior(context) if mu_e_probe.any() else None,
        )

    def _mu_e_prior(self, context: Context) -> Callable[[Floats], Floats]:
        return lambda values: self._log_density("mu_e", values, context)

    def _redshifts(self, context: Context) -> tuple[Floats, Floats]:
        roles = ("z", "assisted_z") if context.z is None else ("known_z", "known_z")
        limits = self.z_limits(context)
        support = self._priors[roles[0]].support(context)
        if support is not None and (support[0] > limits[0] or support[1] < limits[1]):
            # A prior on z that knows where the object is holds for both redshifts.
            roles = (roles[0], roles[0])
            z = redshifts_between(*(min(max(end, limits[0]), limits[1]) for end in support))
        else:
            z = self._free_z if context.z is None else redshifts_between(*limits)
        if len(z) == 1:
            return z, np.zeros((2, 1))
        return z, np.array([self._log_density(role, z, context) for role in roles])

    def _log_density(self, role: str, values: Floats, context: Context) -> Floats:
        prior = self._priors[role]
        return _relative(prior, prior.array("log_density", values.shape, values, context))

    def _template_weights(self, context: Context, leave_out: bool) -> Floats:
        prior, shape = self._priors["templates"], (len(self._templates),)
        weights = _relative(prior, prior.array("log_weights", shape, self._templates, context))
        if leave_out and context.object_id in self._index:
            weights[self._index[context.object_id]] = _RULED_OUT
        by_slot = weights[self._tables.slots]
        return np.where(self._tables.is_filled & (by_slot > _RULED_OUT), by_slot, LOWEST)

    def _luminosity(self, z: Floats, context: Context) -> tuple[Floats, Floats]:
        prior = self._priors["luminosity"]
        answer = prior.call("expected_modulus", z, self._templates, context)
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise prior.broke("expected_modulus must return a mean and a scatter")
        mean = prior.checked("expected_modulus", z.shape, answer[0])
        scatter = prior.checked("expected_modulus", (len(self._templates),), answer[1])
        if not np.isfinite(mean.sum() + scatter.sum()):
            raise prior.broke("expected_modulus must return finite values")
        return mean, scatter


def _relative(prior: Chosen, log_values: Floats) -> Floats:
    top = log_values.max()
    if top == -np.inf:
        raise InputError(f"{prior.label} rules out every value on the grid")
    return np.asarray(np.maximum(log_values - top, _RULED_OUT), float)
