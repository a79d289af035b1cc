"""Any sncosmo source as a template."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from soft_stream import Library, Template

_V_BAND = np.linspace(5050, 5950, 46)
_AB_FLUX = 3631e-23 * 2.99792458e18 / _V_BAND**2
_TAIL_DECLINE = 0.015
"""mag/day, after a source's last phase."""


@dataclass(frozen=True)
class _Series:
    source: Any
    scale: float
    peak_phase: float

    def __call__(self, phase: NDArray[Any], wavelength: NDArray[Any]) -> NDArray[Any]:
        source, own_phase = self.source, phase + self.peak_phase
        # sncosmo wants strictly increasing arguments within the source's range.
        phases, rows = np.unique(
            np.clip(own_phase, source.minphase(), source.maxphase()), return_inverse=True
        )
        waves, columns = np.unique(
            np.clip(wavelength, source.minwave(), source.maxwave()), return_inverse=True
        )
        flux = np.maximum(source.flux(phases, waves), 0)[np.ix_(rows, columns)]
        tail = 10 ** (-0.4 * _TAIL_DECLINE * np.maximum(own_phase - source.maxphase(), 0))
        red_tail = np.minimum(source.maxwave() / wavelength, 1) ** 4
        in_time, in_colour = own_phase >= source.minphase(), wavelength >= source.minwave()
        return np.asarray(self.scale * flux * np.outer(tail * in_time, red_tail * in_colour))


def sncosmo_library(
    source: Any,
    sn_class: str,
    magnitude: float,
    parameters: dict[str, float] | None = None,
    path: Path | None = None,
    label: str = "",
    weight: float = 1.0,
) -> Library:
    """One template from a sncosmo source, scaled to a peak absolute AB `magnitude` in V.

    `source` is a name in sncosmo's registry, or a Source. With `path` it is "salt2" or "salt3",
    for a model's folder, or "timeseries", for a text file of phase, wavelength and flux.
    """
    model = _load(source, path)
    for name, value in (parameters or {}).items():
        if name not in model.param_names:
            raise ValueError(f"unknown parameter {name!r}; valid: {', '.join(model.param_names)}")
        model.set(**{name: value})
    phase = np.arange(model.minphase(), model.maxphase(), 0.25)
    brightness = (_Series(model, 1, 0)(phase, _V_BAND) / _AB_FLUX).mean(axis=1)
    if not brightness.max() > 0:
        raise ValueError("the source has no light in the V band")
    scale = 10 ** (-0.4 * magnitude) / brightness.max()
    # Sources of SNe Ia count from B maximum, as ours do; others may count from the explosion.
    peak_phase = float(phase[brightness.argmax()])
    series = _Series(model, scale, 0.0 if sn_class == "Ia" and abs(peak_phase) < 5 else peak_phase)
    name = label or str(model.name or "sncosmo")
    return Library(name, [Template(name, sn_class, series, weight=weight)], "sncosmo")


def _load(source: Any, path: Path | None) -> Any:
    import sncosmo

    if path is None:
        return sncosmo.get_source(source, copy=True)
    if source in ("salt2", "salt3"):
        kind = sncosmo.SALT2Source if source == "salt2" else sncosmo.SALT3Source
        return kind(modeldir=str(path), name=source)
    if source == "timeseries":
        return sncosmo.TimeSeriesSource(*sncosmo.read_griddata_ascii(str(path)), name=path.stem)
    raise ValueError(f"with a path, source must be salt2, salt3 or timeseries, not {source!r}")
