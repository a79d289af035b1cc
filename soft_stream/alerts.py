"""Public: what an alert format produces and what a selection judges."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from soft_stream.photometry.lightcurve import Context


class Point(NamedTuple):
    """One measurement, identified within its object by (exposure, band).

    `mjd` is UTC at mid-exposure; `flux` is signed AB flux on `ZERO_POINT`. `kind` is "detection",
    "forced", "limit" (flux 0) or "withdrawn" (a retraction: the measurement is not used). Of two
    versions of a measurement, that with the higher `precedence` counts, whichever came first; a tie
    goes to the greater (kind, flux, fluxerr, mjd). Integers fit in 63 bits.
    """

    exposure: int
    band: str
    mjd: float
    flux: float
    fluxerr: float
    kind: str
    precedence: int


@dataclass(frozen=True)
class Alert:
    """One alert, from any survey.

    `context.object_id` is empty if it belongs to no object. `features` is what selections judge.
    `points()` decodes the photometry, history included; only selected alerts pay for that.
    """

    survey: str
    alert_id: str
    mjd: float
    context: Context
    points: Callable[[], Sequence[Point]]
    features: Mapping[str, Any] = field(default_factory=dict)
