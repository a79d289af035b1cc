"""The paper's equations in plain NumPy, on an exhaustive grid: slow, and easy to check by eye.

It shares no tables or sums with the kernel. Every flux is integrated from the reddened spectrum.
"""

import numpy as np
from scipy.special import logsumexp

from soft_stream.templates.synthetic import REST_WAVELENGTHS, band_weights, host_law


def fluxes(template, passbands, mjd, band, z, t_peak, av):
    """F_j(t_i, θ) at μ = 0, shaped [t_peak, av, point]."""
    phase = (mjd - t_peak[:, None]) / (1 + z)
    nodes = np.arange(phase.min() - 1, phase.max() + 1, 0.25)
    spectra = template.spectrum(nodes, REST_WAVELENGTHS)
    dust = 10 ** (-0.4 * np.outer(host_law(REST_WAVELENGTHS), av))
    model = np.zeros((len(t_peak), len(av), len(mjd)))
    for name in set(band):
        curves = spectra * band_weights(passbands[name], z) @ dust * 10 ** (0.4 * 27.5)
        for k in range(len(av)):
            model[:, k, band == name] = np.interp(phase[:, band == name], nodes, curves[:, k])
    return model


def log_likelihood(flux, covariance, model, mu):
    """Equations 1 and 3, shaped [t_peak, av, mu]. `covariance` is σ² + σ′², [t_peak, point, point]."""
    inverse = np.linalg.inv(covariance)
    ff = np.einsum("i,tij,j->t", flux, inverse, flux)[:, None, None]
    fm = np.einsum("i,tij,taj->ta", flux, inverse, model, optimize=True)[..., None]
    mm = np.einsum("tai,tij,taj->ta", model, inverse, model, optimize=True)[..., None]
    scale = 10 ** (-0.4 * mu)
    normalisation = np.linalg.slogdet(2 * np.pi * covariance)[1][:, None, None]
    return -(ff - 2 * scale * fm + scale**2 * mm + normalisation) / 2


def covariance(flux, variance, band, dustless, colour_variance):
    """The points' own variances, plus an error in each band's scale that its points share."""
    weighted = dustless / variance
    common = np.maximum(weighted @ flux, 0) / ((weighted * dustless).sum(axis=1) + 1e-300)
    total = np.tile(np.diag(variance), (len(dustless), 1, 1))
    for name, spread in colour_variance.items():
        inside = dustless * (band == name)
        own = (inside / variance) @ flux / ((inside**2 / variance).sum(axis=1) + 1e-300)
        size = spread * common * (0.8 * np.maximum(own, 0) + 0.2 * common)
        total += size[:, None, None] * inside[:, :, None] * inside[:, None, :]
    return total


def log_membership(template, passbands, points, variance, colour_variance, z, grid, av_prior):
    """Equation 4 at one z, with flat priors on t_peak and μ, summed over t_peak and A_V: [mu]."""
    mjd, band, flux = points
    t_peak, av, mu = grid
    model = fluxes(template, passbands, mjd, band, z, t_peak, np.append(av, 0))
    spread = covariance(flux, variance, band, model[:, -1], colour_variance)
    grades = log_likelihood(flux, spread, model[:, :-1], mu)
    grades += np.log(av_prior / av_prior.sum())[:, None] + np.log(t_peak[1] - t_peak[0])
    return logsumexp(grades, axis=(0, 1))


def posterior(log_grades):
    """Equation 2 for one template, or the composite of several: grades that sum to 1."""
    return np.exp(log_grades - logsumexp(log_grades))


def gamma(log_grades):
    """Equation 5, for grades on even grids shaped [template, ...]."""
    return posterior(log_grades).reshape(len(log_grades), -1).sum(axis=1)
