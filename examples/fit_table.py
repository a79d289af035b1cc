"""Fit a supernova from an astropy Table, and look at its membership grids.

Run it with `python examples/fit_table.py`. The supernova is made up with sncosmo.
"""

import numpy as np
import sncosmo
from astropy.table import Table

import soft_stream

TRUE_Z = 0.25


def observe(estimator: soft_stream.Estimator) -> Table:
    """Hsiao's mean SN Ia through Rubin's filters, every three days, with noise."""
    model = sncosmo.Model("hsiao-subsampled")
    model.set(z=TRUE_Z, t0=61000)
    model.set_source_peakmag(-19.3 + soft_stream.reference_modulus(TRUE_Z), "bessellb", "ab")
    random, rows = np.random.default_rng(1), []
    for name in ("lsstg", "lsstr", "lssti", "lsstz"):
        curve = estimator.passbands[name]
        band = sncosmo.Bandpass(curve.wavelength, curve.transmission, trim_level=0.001)
        mjd = np.arange(60982.0, 61050, 3)
        flux = random.normal(model.bandflux(band, mjd, zp=25, zpsys="ab"), 1.0)
        rows += [(t, name, f, 1.0, 25.0, "ab") for t, f in zip(mjd, flux, strict=True)]
    return Table(rows=rows, names=("time", "band", "flux", "fluxerr", "zp", "zpsys"))


def main() -> None:
    estimator = soft_stream.Estimator()
    table = observe(estimator)

    (fit,) = soft_stream.fit(table, estimator=estimator)
    found = fit.estimate
    print(f"{found.status}: {found.best_class}, p_ia = {found.p_ia:.3f}")
    print(f"z = {found.z:.3f} ({found.z_lo:.3f} to {found.z_hi:.3f}); the truth is {TRUE_Z}")

    memberships, composite = fit.memberships, fit.composite
    for index in np.argsort(-memberships.gamma)[:3]:
        print(f"template {memberships.names[index]}: gamma = {memberships.gamma[index]:.2f}")
    mu = composite.mu[composite.region.any(axis=0)]
    print(f"the 68% contour spans mu = {mu.min():.2f} to {mu.max():.2f}")

    (informed,) = soft_stream.fit(table, z=TRUE_Z, z_err=0.001, estimator=estimator)
    print(f"with the redshift known, mu = {informed.estimate.mu:.2f}")


if __name__ == "__main__":
    main()
