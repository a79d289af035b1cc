"""How `show` and `plot` find their object, in a store or in files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from soft_stream.cli import reading
from soft_stream.errors import ConfigError, InputError

if TYPE_CHECKING:
    from soft_stream.estimator import Estimator
    from soft_stream.photometry.readers.options import ReadOptions
    from soft_stream.photometry.targets import Target

ObjectId = Annotated[
    str, typer.Argument(metavar="ID", help="The object. A file of one object may stand for it.")
]
Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE]...", help="Light curves, as for fit, instead of --db."),
]
Database = Annotated[Path | None, typer.Option("--db", metavar="DB", help="The SQLite store.")]
FileRedshift = Annotated[
    bool, typer.Option("--file-redshift", help="Use a redshift in the file as the prior.")
]

_IDS_NAMED = 5


def refuse_with_store(
    db: Path | None, files: list[Path] | None, objects: Path | None, how: "ReadOptions"
) -> None:
    """Files, and the options for reading them, would do nothing to a store."""
    if db and (files or objects or how != reading.read_options()):
        raise ConfigError("give either --db, or files and the options for reading them")


def files_named(object_id: str, files: list[Path] | None) -> tuple[str | None, list[Path]]:
    """The id, which is None if a file stands for it, and the files."""
    if files:
        return object_id, files
    if os.path.exists(object_id):  # noqa: PTH110  An id may be too long for Path.exists.
        return None, [Path(object_id)]
    raise ConfigError(f"say where {object_id!r} is: add --db DB, or a file of light curves")


def read_target(
    object_id: str | None,
    files: Sequence[Path],
    estimator: "Estimator",
    objects: Path | None,
    how: "ReadOptions",
) -> "Target":
    """The object of this id, or the only one."""
    from soft_stream.photometry.targets import read_targets

    targets = read_targets(files, estimator.passbands, objects, how)
    present = [target for target in targets if len(target.curve) or target.problem]
    found = [target for target in present if object_id in (None, target.context.object_id)]
    if len(found) != 1:
        ids = ", ".join(target.context.object_id for target in present[:_IDS_NAMED])
        trouble = f"there is no object {object_id!r}" if object_id else "name one object first"
        more = f" and {len(present) - _IDS_NAMED} more" * (len(present) > _IDS_NAMED)
        raise InputError(f"{trouble}; the light curves are of {ids or 'none'}{more}")
    if found[0].problem:
        raise InputError(found[0].problem)
    return found[0]
