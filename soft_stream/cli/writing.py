"""The options of every command that writes a table."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="FILE", help="Where to write. [default: standard output]"),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format", metavar="NAME", help="csv, ecsv, fits or jsonl. [default: by the file's name]"
    ),
]
