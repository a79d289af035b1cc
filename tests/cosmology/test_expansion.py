import numpy as np
import pytest
from astropy.cosmology import Flatw0waCDM

from soft_stream import empty_universe_modulus
from soft_stream.cosmology.expansion import HubbleCurve, Universe, mu_e_of
from soft_stream.cosmology.probes import Probes, bao_ratios, shift_parameter, sound_horizon

UNIVERSES = [(0.3, -0.5, -1.0), (0.273, -1.0, 0.0), (0.1, -1.8, 1.5), (0.5, 0.2, -6.0)]
Z = np.linspace(0.002, 1.4, 30)


def astropy_universe(matter, w0, wa):
    return Flatw0waCDM(70.5, matter, w0=w0, wa=wa, Tcmb0=2.725, Neff=3.04, m_nu=0)


@pytest.mark.parametrize("parameters", UNIVERSES)
def test_distance_moduli_match_astropy(parameters):
    mu = mu_e_of(Universe(*parameters), Z) + empty_universe_modulus(Z)
    np.testing.assert_allclose(mu, astropy_universe(*parameters).distmod(Z).value, atol=2e-4)


@pytest.mark.parametrize("parameters", UNIVERSES)
def test_bao_and_cmb_distances_match_astropy(parameters):
    oracle, z = astropy_universe(*parameters), np.array([0.2, 0.35])
    to_cmb = (oracle.comoving_distance(1091.3) / oracle.hubble_distance).value
    assert shift_parameter(Universe(*parameters)) == pytest.approx(oracle.Om0**0.5 * to_cmb, 1e-4)
    cube = oracle.comoving_distance(z) ** 2 * oracle.hubble_distance * z / oracle.efunc(z)
    expected = sound_horizon(np.array(oracle.Om0 * oracle.h**2)) / np.cbrt(cube.value)
    assert bao_ratios(Universe(*parameters)) == pytest.approx(expected, 1e-4)


def test_sound_horizon_is_percivals():
    assert sound_horizon(np.array(0.25 * 0.72**2)) == pytest.approx(154.7, abs=0.3)


def test_published_probes_favour_the_concordance_universe():
    matter = np.linspace(0.1, 0.6, 101)
    assert matter[Probes().chi2(Universe(matter, -1.0, 0.0)).argmin()] == pytest.approx(
        0.28, abs=0.02
    )


def test_slope_is_the_derivative():
    curve = HubbleCurve(1.5)
    numerical = (curve.basis(Z + 1e-6) - curve.basis(Z - 1e-6)) / 2e-6
    np.testing.assert_allclose(curve.basis(Z, derivative=1), numerical, atol=1e-5)
