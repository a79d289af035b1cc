"""`soft-stream prune`."""

import logging
from typing import Annotated, Any

import typer

from soft_stream.cli import options
from soft_stream.cli.kafka_options import finite
from soft_stream.errors import ConfigError

log = logging.getLogger(__name__)


def _days(help: str) -> Any:
    return typer.Option(metavar="DAYS", min=0, callback=finite, help=help)


def command(
    db: options.Database,
    history_days: Annotated[float | None, _days("Keep estimates made this recently.")] = None,
    rejects_days: Annotated[float | None, _days("Keep rejects this recent.")] = None,
    vacuum: Annotated[
        bool, typer.Option("--vacuum", help="Shrink the file too. Stop the daemon first.")
    ] = False,
) -> None:
    """Delete old history and rejects. Photometry, latest estimates and counts stay.

    It works while the daemon runs.

    Example: soft-stream prune --db soft.db --history-days 90 --rejects-days 30
    """
    from soft_stream.store.database import writing
    from soft_stream.store.pruning import prune

    if history_days is None and rejects_days is None and not vacuum:
        raise ConfigError("say what to keep, with --history-days or --rejects-days")
    with writing(db, sole=vacuum) as store:
        if history_days is not None:
            log.info("deleted %d estimates from the history", prune(store, "history", history_days))
        if rejects_days is not None:
            log.info("deleted %d rejects", prune(store, "rejects", rejects_days))
        if vacuum:
            store.vacuum()
