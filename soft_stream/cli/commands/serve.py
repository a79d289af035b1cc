"""`soft-stream serve`"""

from importlib.util import find_spec
from typing import Annotated

import typer

from soft_stream.cli import options
from soft_stream.errors import SoftStreamError


def command(
    db: options.Database,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. There is no login.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 is any free one.")] = 8001,
) -> None:
    """Browse a store in a web page: candidates, plots, health and rejects.

    It only reads, and can run beside the daemon.

    Example: soft-stream serve --db soft.db
    """
    if find_spec("datasette") is None:
        raise SoftStreamError(f"serve needs the extra 'web': pip install {_packages_of('web')}")
    from soft_stream.web.site import serve

    serve(db, host, port)


def _packages_of(extra: str) -> str:
    """An extra's own requirements, quoted: no index has a package called soft-stream."""
    from importlib.metadata import requires

    pairs = (line.partition(";")[::2] for line in requires("soft-stream") or [])
    return " ".join(f'"{package.strip()}"' for package, marker in pairs if extra in marker)
