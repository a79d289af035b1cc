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
        raise SoftStreamError('serve needs the extra "web": pip install "datasette>=0.65,<1"')
    from soft_stream.web.site import serve

    serve(db, host, port)
