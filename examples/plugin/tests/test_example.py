"""These need the package installed: they find it by its entry point, as a user's run does."""

import numpy as np
import pytest
from soft_stream_example import Cluster, Malmquist, PNorm, fireballs

from soft_stream import Context, Estimator, LightCurve, load_config, testing

CURVE = testing.example_curve(z=0.03)


def estimate(curve=CURVE, context=None, **settings):
    return Estimator(load_config(overrides=settings)).estimate(curve, context)


def test_it_conforms():
    testing.check_plugin("example")
    testing.check_library(fireballs())
    testing.check_prior(Cluster())
    testing.check_operator(PNorm())
    testing.check_correction(Malmquist())


def test_the_library_recognises_a_fireball():
    phase, bands = np.arange(-4.0, 20, 1.5), {"sdssg": 4700.0, "sdssr": 6200.0, "sdssi": 7500.0}
    wavelength = np.array(list(bands.values()))
    flux = (fireballs().templates[0].spectrum(phase, wavelength / 1.05) * wavelength**2).ravel()
    flux *= 8000 / flux.max()
    curve = LightCurve(60000 + 1.05 * phase.repeat(3), [*bands] * len(phase), flux, 0 * flux + 100)

    before, after = estimate(curve), estimate(curve, libraries=["bundled", "fireballs"])

    assert (after.best_class, after.best_template) == ("Ibc", "fireball-6")
    assert after.chi2 < before.chi2


def test_the_prior_pins_only_objects_in_the_cluster():
    inside, outside = Context(ra=195, dec=28, mwebv=0), Context(ra=20, dec=28, mwebv=0)
    pinned = estimate(context=inside, priors={"z": "cluster"})
    free = estimate(context=outside, priors={"z": "cluster"})

    assert pinned.z == pytest.approx(0.023, abs=0.004)
    assert pinned.z_hi - pinned.z_lo < (free.z_hi - free.z_lo) / 2


def test_the_operator_changes_the_interval():
    assert estimate(operator="p_norm").z_hi != pytest.approx(estimate().z_hi, rel=1e-4)


def test_the_correction_moves_the_distance():
    corrected = estimate(corrections={"name": "malmquist", "scatter": 0.3})
    assert corrected.mu - estimate(corrections=[]).mu == pytest.approx(0.124, abs=0.005)
