"""Template libraries: the two in the wheel, a user's file, and any sncosmo source."""

from collections.abc import Callable
from pathlib import Path

from soft_stream import Library, hookimpl, read_library

from .sncosmo_source import sncosmo_library

_HERE = Path(__file__).parent


def bundled() -> Library:
    """Real supernovae of every class, chosen to span the training surveys."""
    return read_library(_HERE / "bundled.json")


def paper() -> Library:
    """28 nearby SNe Ia, as many as the paper has, and a few of each other class."""
    return read_library(_HERE / "paper.json")


def file(path: Path) -> Library:
    """A library made by `soft-stream library build`."""
    return read_library(path)


@hookimpl
def soft_stream_libraries() -> dict[str, Callable[..., Library]]:
    return {"bundled": bundled, "paper": paper, "file": file, "sncosmo": sncosmo_library}
