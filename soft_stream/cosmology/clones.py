"""The paper's bootstrap Monte Carlo: a large sample cloned from real results."""

from dataclasses import dataclass

import numpy as np

from soft_stream.arrays import Floats
from soft_stream.cosmology.expansion import Universe, mu_e_of
from soft_stream.cosmology.supernovae import HubbleDiagram

ERROR_MODES = {"symmetric": (-1, 1), "measured": (1, 1), "ideal": (0, 0)}
"""The factors by which a clone may inherit its seed's error.

The paper's is `measured`, under which the seeds' mean error survives in a sample of any size. A
random sign (the wild bootstrap) keeps each error's size and leaves only statistical errors.
"""

REDSHIFT_SPREAD = 0.05
_NEAREST = 0.01


@dataclass(frozen=True, eq=False)
class Seeds:
    """Steps 2 to 4 for real supernovae. `errors.z` and `errors.mu_e` are measured minus true."""

    z_true: Floats
    errors: HubbleDiagram


def clone(
    seeds: Seeds,
    count: int,
    universe: Universe,
    epsilon: float,
    rng: np.random.Generator,
    errors: str = "measured",
) -> HubbleDiagram:
    """Steps 1 and 5 to 8. `epsilon` jitters the error bars; `errors` is one of `ERROR_MODES`.

    Errors are carried over in μ_e, not μ, so that they keep their meaning at the clone's redshift.
    """
    drawn = rng.integers(len(seeds.z_true), size=count)
    seed = seeds.errors[drawn]
    z = seeds.z_true[drawn] + rng.normal(0, REDSHIFT_SPREAD, count)
    z = _NEAREST + np.abs(z - _NEAREST)
    shared, own = rng.normal(size=(2, count))
    z_error = seed.z_sigma * shared
    mu_e_error = seed.mu_e_sigma * (
        seed.correlation * shared + np.sqrt(1 - seed.correlation**2) * own
    )
    inherited = rng.choice(ERROR_MODES[errors], count)
    z_error, mu_e_error = z_error + inherited * seed.z, mu_e_error + inherited * seed.mu_e
    # Step 7 adds a fresh error to the seed's own. Bars that ignored this would bias the fit.
    jitter = np.abs(rng.normal(1, epsilon, (2, count))) * np.sqrt(1 + inherited**2)
    return HubbleDiagram(
        z=z + z_error,  # May dip below 0: cutting the Gaussian off there would bias the fit.
        mu_e=mu_e_of(universe, z) + mu_e_error,
        z_sigma=seed.z_sigma * jitter[0],
        mu_e_sigma=seed.mu_e_sigma * jitter[1],
        correlation=seed.correlation,
    )


def host_photometric_redshifts(z: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Simulated host redshifts and their stated errors, as good as those of Oyaizu et al. (2008).

    A narrow core and a broad tail together put 68% within 0.021, with an RMS of 0.054.
    """
    sigma = np.where(rng.random(len(z)) < 0.1, 0.1615, 0.0185)
    return np.maximum(z + rng.normal(0, sigma), _NEAREST), sigma
