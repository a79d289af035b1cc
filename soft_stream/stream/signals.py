"""Stopping when asked to. This loads quickly, so that it covers the start of a run too."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from soft_stream.errors import SoftStreamError


class WorkerDied(SoftStreamError):
    """A worker process ended abruptly."""


@contextmanager
def stop_signals() -> Iterator[Callable[[], bool]]:
    """Yields whether SIGTERM or SIGINT has come. A second one ends the process at once."""
    received: list[int] = []

    def note(number: int, _frame: object) -> None:
        received.append(number)
        signal.signal(number, signal.SIG_DFL)

    former = {number: signal.signal(number, note) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield lambda: bool(received)
    except WorkerDied:
        if not received:  # A service manager may signal every process at once.
            raise
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)
