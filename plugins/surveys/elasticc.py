"""ELAsTiCC's simulated Rubin alerts, which add Galactic extinction and host redshifts."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from typing import Any

from soft_stream.alerts import Alert, Record

from .rubin import NANOJANSKY_ZERO_POINT, has_dia_sources, read_alert
from .values import known

SNANA_ZERO_POINT = 27.5

# Best first, each with the error to assume, as a fraction of 1 + z, if it states none.
_HOST_REDSHIFTS = {"hostgal_zspec": 0.001, "hostgal_z": 0.001, "hostgal_zphot": 0.05}


@dataclass(frozen=True)
class Elasticc:
    """`zero_point` is that of the fluxes, which the alerts do not state.

    Left out, it is 27.5 under the early schema, which has `hostgal_z`, and otherwise 31.4.
    `host_redshift` makes the host's redshift the object's prior.
    """

    zero_point: float | None = None
    host_redshift: bool = True

    def __post_init__(self) -> None:
        if self.zero_point is not None and not 0 < self.zero_point < 50:
            raise ValueError(f"zero_point must be between 0 and 50, not {self.zero_point}")

    def recognises(self, fields: Set[str]) -> bool:
        return has_dia_sources(fields) and "diaObject.mwebv" in fields

    def read(self, record: Record) -> Alert:
        dia_object = record["diaObject"] or {}
        usual = SNANA_ZERO_POINT if "hostgal_z" in dia_object else NANOJANSKY_ZERO_POINT
        alert = read_alert(record, "elasticc", self.zero_point or usual)
        z, z_err = _host_redshift(dia_object) if self.host_redshift else (None, None)
        mwebv = known(dia_object, "mwebv", 0, 100)
        return replace(alert, context=replace(alert.context, mwebv=mwebv, z=z, z_err=z_err))


def _host_redshift(dia_object: Mapping[str, Any]) -> tuple[float, float] | tuple[None, None]:
    for name, usual_error in _HOST_REDSHIFTS.items():
        if z := known(dia_object, name, 0, 10):
            return z, known(dia_object, f"{name}_err", 0, 10) or usual_error * (1 + z)
    return None, None
