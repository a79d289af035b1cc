"""ZTF's alerts, schemas 3.0 to 4.02, and brokers' copies of them."""

from collections.abc import Iterator, Set
from typing import Any

from soft_stream import ZERO_POINT, Context, InputError
from soft_stream.alerts import LIMIT_SIGMAS, Alert, Point, Record, Table

from . import values
from .values import known

BANDS = {1: "ztfg", 2: "ztfr", 3: "ztfi"}
SIGNS = {"t": 1.0, "1": 1.0, "f": -1.0, "0": -1.0}
FAILED_FORCED_FLUX = -99_999.0

# History rows give no exposure time. Taking 30 s for all keeps every copy of a point at one time.
_HALF_EXPOSURE = 15 / values.SECONDS_A_DAY
_JD_OF_MJD_ZERO = 2_400_000.5
_FLUX_FRACTION_A_MAGNITUDE = 0.9210340371976183  # ln(10) / 2.5
_BRIGHTEST, _FAINTEST = 1.0, 40.0
_SAME_PLACE_ARCSEC = 1.5


class Ztf:
    """Detections, upper limits and forced photometry."""

    def recognises(self, fields: Set[str]) -> bool:
        return {"objectId", "candidate.jd", "candidate.fid", "candidate.magpsf"} <= fields

    def read(self, record: Record) -> Alert:
        candidate = record["candidate"]
        if candidate is None or candidate["jd"] is None or not record["objectId"]:
            raise InputError("the ZTF alert lacks its objectId, candidate or jd")
        mjd = candidate["jd"] - _JD_OF_MJD_ZERO + _HALF_EXPOSURE
        _check_detection(candidate)
        return Alert(
            survey="ztf",
            alert_id=str(record.get("candid") or candidate.get("candid") or ""),
            mjd=mjd,
            context=Context(record["objectId"], *values.position(candidate)),
            points=lambda: _points(record, mjd),
            features=_features(candidate),
        )


def _check_detection(candidate: Record) -> None:
    sound = {
        "fid": candidate["fid"] in BANDS,
        "isdiffpos": candidate.get("isdiffpos") in SIGNS,
        "magpsf": known(candidate, "magpsf", _BRIGHTEST, _FAINTEST),
        "sigmapsf": known(candidate, "sigmapsf", 0, _FAINTEST),
    }
    for name, is_sound in sound.items():
        if not is_sound:
            raise InputError(f"the ZTF candidate's {name} is {candidate.get(name)!r:.40}")


def _features(candidate: Record) -> dict[str, Any]:
    first_jd = known(candidate, "jdstarthist", _JD_OF_MJD_ZERO)
    detections, visits = known(candidate, "ndethist"), known(candidate, "ncovhist")
    return values.present(
        negative=SIGNS[candidate["isdiffpos"]] < 0,
        real_bogus=known(candidate, "rb"),
        deep_real_bogus=known(candidate, "drb"),
        asteroid_arcsec=known(candidate, "ssdistnr"),
        star_score=known(candidate, "sgscore1"),
        star_arcsec=known(candidate, "distpsnr1"),
        contrast=_contrast(candidate),
        age_days=first_jd and candidate["jd"] - first_jd,
        detected_fraction=detections / visits if detections and visits else None,
    )


def _contrast(candidate: Record) -> float | None:
    magnitude = known(candidate, "magnr", _BRIGHTEST, _FAINTEST)
    if magnitude is None or known(candidate, "distnr", 0, _SAME_PLACE_ARCSEC) is None:
        return None
    return _flux(candidate["magpsf"]) / _flux(magnitude)


def _points(record: Record, alert_mjd: float) -> list[Point]:
    points = list(_detections(record.table("candidate"), values.TRIGGER))
    # Rows are told by their fields: some 3.5 packets put forced ones under prv_candidates.
    history = record.table("prv_candidates")
    points += _detections(history, values.DETECTION)
    points += _limits(history)
    for table in (history, record.table("fp_hists")):
        points += _forced(table, values.FORCED + values.whole_seconds(alert_mjd))
    return points


def _detections(table: Table, tier: int) -> Iterator[Point]:
    signs, candids = table.texts("isdiffpos"), table.integers("candid").tolist()
    for row, exposure, band, mjd, (magnitude, error) in _rows(table, "magpsf", "sigmapsf"):
        if _BRIGHTEST <= magnitude <= _FAINTEST and error <= _FAINTEST and signs[row] in SIGNS:
            flux = _flux(magnitude)
            fluxerr = flux * error * _FLUX_FRACTION_A_MAGNITUDE
            # Within an exposure candids differ in their last digits; positive ones are higher.
            precedence = tier + candids[row] % 10**10
            yield Point(
                exposure, band, mjd, SIGNS[signs[row]] * flux, fluxerr, "detection", precedence
            )


def _limits(table: Table) -> Iterator[Point]:
    statuses = table.texts("procstatus")
    columns = ("magpsf", "forcediffimflux", "diffmaglim")
    for row, exposure, band, mjd, (magnitude, forced, depth) in _rows(table, *columns):
        # A forced row, even a failed one, says nothing of whether there was a detection.
        is_forced = statuses[row] or forced == forced
        if not (magnitude > 0 or is_forced) and _BRIGHTEST <= depth <= _FAINTEST:
            fluxerr = _flux(depth) / LIMIT_SIGMAS
            yield Point(exposure, band, mjd, 0.0, fluxerr, "limit", values.LIMIT)


def _forced(table: Table, precedence: int) -> Iterator[Point]:
    columns = ("forcediffimflux", "forcediffimfluxunc", "magzpsci")
    for _, exposure, band, mjd, (counts, error, zero_point) in _rows(table, *columns):
        if counts != FAILED_FORCED_FLUX and error > 0 and _BRIGHTEST <= zero_point <= _FAINTEST:
            scale = _flux(zero_point)
            yield Point(exposure, band, mjd, counts * scale, error * scale, "forced", precedence)


def _rows(table: Table, *names: str) -> Iterator[tuple[int, int, str, float, list[float]]]:
    """Each row's index, exposure, band and time, with the numbers named."""
    if not len(table):
        return
    columns = (table.numbers(name).tolist() for name in ("jd", "fid", *names))
    for row, (jd, fid, *numbers) in enumerate(zip(*columns, strict=True)):
        start = jd - _JD_OF_MJD_ZERO
        yield row, values.whole_seconds(start), BANDS.get(fid, ""), start + _HALF_EXPOSURE, numbers


def _flux(magnitude: float) -> float:
    return float(10 ** (0.4 * (ZERO_POINT - magnitude)))
