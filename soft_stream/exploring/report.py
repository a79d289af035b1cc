"""An object's estimate and its history."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from soft_stream.engine.estimate import Estimate
from soft_stream.photometry.lightcurve import Context
from soft_stream.store.reader import Store


class Step(NamedTuple):
    """The estimate as it stood at `mjd`, after the alert `alert_id` if it came from one."""

    mjd: float
    estimate: Estimate
    alert_id: str = ""


@dataclass(frozen=True)
class Report:
    """What `show` prints. The `steps` are oldest first."""

    estimate: Estimate
    context: Context
    steps: Sequence[Step]

    def as_json(self) -> dict[str, Any]:
        """Plain values."""
        history = [
            {"mjd": mjd, "alert_id": alert_id or None, **estimate.row()}
            for mjd, estimate, alert_id in self.steps
        ]
        estimate = {**self.estimate.row(), "gamma": dict(self.estimate.gamma)}
        return {"estimate": estimate, "context": asdict(self.context), "history": history}


def stored_report(store: Store, object_id: str) -> Report:
    """What a store has said of an object."""
    steps = [
        Step(each.alert_mjd, each.estimate, each.alert_id) for each in store.history(object_id)
    ]
    return Report(store.latest(object_id).estimate, store.photometry(object_id)[1], steps)
