"""How much of the forecast's error in wa is owed to its seeds: a table of docs/forecast.md."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from soft_stream.cosmology.clones import clone
from soft_stream.cosmology.expansion import Universe
from soft_stream.cosmology.forecast import EPSILON, PAPER_UNIVERSE
from soft_stream.cosmology.probes import Probes
from soft_stream.cosmology.seeds import read_seeds
from soft_stream.cosmology.supernovae import SupernovaLikelihood

SIZE, REPEATS = 10_000, 20
CASES = {
    "`shuffled`": ("shuffled", False),
    "`measured`, flawless seeds": ("measured", True),
    "`measured`, real seeds": ("measured", False),
}


def fitted_wa(seeds, prior, errors, rng):
    """With BAO and CMB that agree with the input."""
    sample = clone(seeds, SIZE, PAPER_UNIVERSE, EPSILON[prior], rng, errors)
    likelihood, probes = SupernovaLikelihood(sample), Probes.centred_on(PAPER_UNIVERSE)

    def chi2(parameters):
        return likelihood.chi2(Universe(*parameters)) + probes.chi2(Universe(*parameters))

    return optimize.minimize(chi2, [0.3, -0.6, -0.8], method="Nelder-Mead", tol=1e-3).x[2]


def flawless(seeds, rng):
    """The same seeds, with errors drawn afresh from their own error bars."""
    stated, (shared, own) = seeds.errors, rng.normal(size=(2, len(seeds.errors)))
    pull = stated.correlation * shared + np.sqrt(1 - stated.correlation**2) * own
    errors = replace(stated, z=stated.z_sigma * shared, mu_e=stated.mu_e_sigma * pull)
    return replace(seeds, errors=errors)


def mean_and_spread(real, prior, errors, is_flawless):
    wa = [
        fitted_wa(flawless(real, rng) if is_flawless else real, prior, errors, rng)
        for rng in map(np.random.default_rng, range(REPEATS))
    ]
    return f"{np.mean(wa):+.1f} ± {np.std(wa):.1f}"


if __name__ == "__main__":
    print("| Prior |", " | ".join(CASES), "|\n" + "| --- " * (len(CASES) + 1) + "|")
    for prior, real in read_seeds().by_prior.items():
        cells = (mean_and_spread(real, prior, *case) for case in CASES.values())
        print(f"| `{prior}` |", " | ".join(cells), "|")
