"""The checks of a template library and of a passband."""

import numpy as np

from soft_stream.photometry.passband import Passband
from soft_stream.templates.synthetic import AB_FLUX, REST_WAVELENGTHS
from soft_stream.templates.template import Library, Template
from soft_stream.testing.probing import require, steady_numbers

_PHASES = np.array([-1000, -200, -60, -20, -10, -5, 0, 5, 10, 20, 60, 200, 1000], float)
_WAVELENGTHS = REST_WAVELENGTHS[::14]
_OPTICAL = (_WAVELENGTHS > 3500) & (_WAVELENGTHS < 8000)
_MAGNITUDES = (-26, -10)


def check_library(library: object) -> None:
    """Each spectrum is defined everywhere, is as luminous as a supernova and peaks near day 0."""
    if not isinstance(library, Library):
        raise AssertionError(f"a library's factory must return a Library, not {library!r:.60}")
    for template in library.templates:
        try:
            _check_template(template)
        except AssertionError as fault:
            raise AssertionError(f"template {template.name!r}: {fault}") from fault


def check_passband(passband: object) -> None:
    """It is a Passband, in Å, whose light the templates cover at some redshift."""
    if not isinstance(passband, Passband):
        raise AssertionError(f"a passband's factory must return a Passband, not {passband!r:.60}")
    mean = passband.mean_wavelength
    require(1300 < mean < 55000, f"the mean wavelength is {mean:g}; wavelengths must be in Å")


def _check_template(template: Template) -> None:
    shape = (len(_PHASES), len(_WAVELENGTHS))
    flux = steady_numbers(template, "spectrum", shape, _PHASES, _WAVELENGTHS)
    require(flux.min() >= 0, "the spectrum is negative somewhere")
    brightness = (flux * _WAVELENGTHS**2 / AB_FLUX)[:, _OPTICAL].mean(axis=1)
    magnitude = -2.5 * np.log10(brightness.max() + 1e-300)
    require(
        _MAGNITUDES[0] < magnitude < _MAGNITUDES[1],
        f"it peaks at absolute magnitude {magnitude:.1f}; spectra are in erg/s/cm²/Å at 10 pc",
    )
    at_zero = int(np.searchsorted(_PHASES, 0))
    require(brightness[at_zero] > 0.3 * brightness.max(), "phase 0 must be near the peak")
    require(brightness[0] < 0.01 * brightness.max(), "it must be dark long before the peak")
    alone = steady_numbers(template, "spectrum", (1, shape[1]), np.zeros(1), _WAVELENGTHS)
    require(
        np.allclose(alone[0], flux[at_zero], rtol=0.01, atol=1e-3 * flux.max()),
        "the spectrum at one phase depends on which others are asked for",
    )
