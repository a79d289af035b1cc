"""The bundled alert formats."""

from collections.abc import Callable

from soft_stream import hookimpl
from soft_stream.alerts import AlertFormat

from .elasticc import Elasticc
from .photometry import Photometry
from .rubin import Rubin
from .ztf import Ztf


@hookimpl
def soft_stream_formats() -> dict[str, Callable[..., AlertFormat]]:
    return {"ztf": Ztf, "rubin": Rubin, "elasticc": Elasticc, "photometry": Photometry}
