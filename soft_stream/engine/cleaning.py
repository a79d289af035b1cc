"""From raw photometry to the points that are scored: one outburst, binned, without spikes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from soft_stream.arrays import Bools, Floats, Ints
from soft_stream.engine.compiled import compiled
from soft_stream.photometry.lightcurve import ZERO_POINT

DETECTION_SNR = 3.0
WINDOW_DAYS = (-200.0, 300.0)
"""Points further than this from the observed peak belong to another season."""

_LIMIT_WIDENING = 2.0
"""A non-detection says only that the flux is under 5σ, which is weaker than 0 ± σ."""
_NIGHT = 0.6
_BIN_GROWTH = 0.05
_SUPPORT_DAYS = 20.0
_SPIKE_DAYS = 8.0
_BLANK_DAYS = 25.0


@dataclass(frozen=True, eq=False)
class Points:
    """Points sorted by band and time. Times are days from `peak_mjd`; fluxes are in `peak_flux`.

    `count` is the number of measurements in each. `elsewhere` counts the detections outside the
    window that are at least half as bright as the peak.
    """

    time: Floats
    band: Ints
    flux: Floats
    error: Floats
    count: Ints
    peak_mjd: float
    peak_flux: float
    measurements: int
    detections: int
    negatives: int
    spikes: int
    elsewhere: int

    @property
    def peak_magnitude(self) -> float:
        """`peak_flux` as an AB magnitude."""
        return ZERO_POINT - 2.5 * math.log10(self.peak_flux)

    def only(self, keep: Bools) -> "Points":
        """The points picked by a mask."""
        return replace(
            self,
            time=self.time[keep],
            band=self.band[keep],
            flux=self.flux[keep],
            error=self.error[keep],
            count=self.count[keep],
        )


def clean(mjd: Floats, band: Ints, flux: Floats, error: Floats, is_limit: Bools) -> Points:
    """Finite measurements, in any order and with any repeats, as `Points`."""
    error = np.where(is_limit, error * _LIMIT_WIDENING, error)
    order = np.lexsort((error, flux, mjd, band))
    return Points(*_clean(mjd[order], band[order], flux[order], error[order]))


@compiled
def _clean(
    mjd: Floats, band: Ints, flux: Floats, error: Floats
) -> tuple[Floats, Ints, Floats, Floats, Ints, float, float, int, int, int, int, int]:
    use = np.ones(len(mjd), np.bool_)
    for i in range(1, len(mjd)):
        same_epoch = band[i] == band[i - 1] and mjd[i] == mjd[i - 1]
        use[i] = not (same_epoch and flux[i] == flux[i - 1] and error[i] == error[i - 1])
    measurements = use.sum()
    spikes = _drop_blanks(mjd, band, flux, error, use) + _drop_spikes(mjd, band, flux, error, use)
    peak, peak_flux = _supported_peak(mjd, flux, error, use)
    detections = negatives = elsewhere = 0
    for i in range(len(mjd)):
        if use[i] and not WINDOW_DAYS[0] <= mjd[i] - mjd[peak] <= WINDOW_DAYS[1]:
            use[i] = False
            elsewhere += abs(flux[i]) - DETECTION_SNR * error[i] > peak_flux / 2
        detections += use[i] and flux[i] > DETECTION_SNR * error[i]
        negatives += use[i] and flux[i] < -DETECTION_SNR * error[i]
    time, bands, mean, sigma, count = _binned(
        mjd - mjd[peak], band, flux / peak_flux, error / peak_flux, use
    )
    tallies = (measurements, detections, negatives, spikes, elsewhere)
    return (time, bands, mean, sigma, count, mjd[peak], peak_flux, *tallies)


@compiled
def _drop_blanks(mjd: Floats, band: Ints, flux: Floats, error: Floats, use: Bools) -> int:
    """Drop non-detections between far brighter detections: a saturated or failed subtraction."""
    secure = flux - DETECTION_SNR * error
    found = np.flatnonzero(use & (secure > 0))
    blanks = 0
    for k in range(1, len(found)):
        before, after = found[k - 1], found[k]
        if band[before] == band[after] and mjd[after] - mjd[before] < _BLANK_DAYS:
            for i in range(before + 1, after):
                if use[i] and 2 * (flux[i] + 3 * error[i]) < min(secure[before], secure[after]):
                    use[i] = False
                    blanks += 1
    return blanks


@compiled
def _drop_spikes(mjd: Floats, band: Ints, flux: Floats, error: Floats, use: Bools) -> int:
    """Drop each point far above or below both of its close neighbours, as no supernova's is."""
    rows = np.flatnonzero(use)
    spikes = 0
    for k in range(1, len(rows) - 1):
        before, i, after = rows[k - 1], rows[k], rows[k + 1]
        if band[before] != band[after] or not use[before]:
            continue
        if max(mjd[i] - mjd[before], mjd[after] - mjd[i]) > _SPIKE_DAYS:
            continue
        ceiling = max(flux[before] + 2 * error[before], flux[after] + 2 * error[after])
        floor = min(flux[before] - 2 * error[before], flux[after] - 2 * error[after])
        above = flux[i] - 3 * error[i] > 2 * abs(ceiling)
        below = flux[i] + 3 * error[i] < floor - abs(floor) / 2
        if above or below:
            use[i] = False
            spikes += 1
    return spikes


@compiled
def _supported_peak(mjd: Floats, flux: Floats, error: Floats, use: Bools) -> tuple[int, float]:
    """The brightest point that other nights bear out, and its flux. A lone point is no peak."""
    secure = flux - 2 * error
    by_time = np.argsort(mjd, kind="mergesort")
    times = mjd[by_time]
    peak, level = -1, 0.0
    for i in np.argsort(-secure, kind="mergesort"):
        if not use[i] or (peak >= 0 and secure[i] <= level):
            continue
        support = secure[i] / 5
        first = np.searchsorted(times, mjd[i] - _SUPPORT_DAYS)
        for k in by_time[first : np.searchsorted(times, mjd[i] + _SUPPORT_DAYS)]:
            if use[k] and k != i:
                support = max(support, secure[k] * (1.5 if abs(mjd[k] - mjd[i]) > _NIGHT else 1.0))
        if peak < 0 or min(secure[i], support) > level:
            peak, level = i, min(secure[i], support)
    return peak, max(min(flux[peak], 2 * (level + 2 * error[peak])), error[peak])


@compiled
def _binned(
    time: Floats, band: Ints, flux: Floats, error: Floats, use: Bools
) -> tuple[Floats, Ints, Floats, Floats, Ints]:
    """Weighted means within a night, or over longer spans far from the peak."""
    sums = np.zeros((3, len(time)))
    bands, count = np.zeros(len(time), np.int64), np.zeros(len(time), np.int64)
    last, start = -1, 0.0
    for i in np.flatnonzero(use):
        width = max(_NIGHT, _BIN_GROWTH * abs(start))
        if last < 0 or band[i] != bands[last] or time[i] - start > width:
            last, start = last + 1, time[i]
            bands[last] = band[i]
        weight = 1 / min(max(error[i], 1e-6), 1e6) ** 2
        sums[0, last] += weight
        sums[1, last] += weight * time[i]
        sums[2, last] += weight * min(max(flux[i], -1e3), 1e3)
        count[last] += 1
    size = last + 1
    total = sums[0, :size]
    return sums[1, :size] / total, bands[:size], sums[2, :size] / total, total**-0.5, count[:size]
