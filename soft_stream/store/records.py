"""All that the alerts have said of one object, in a form that their order cannot change."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlite_utils import Database

from soft_stream.alerts import Point
from soft_stream.photometry.lightcurve import Context, LightCurve
from soft_stream.store.database import get_state, set_state

CONTEXT_GROUPS = (("ra", "dec"), ("mwebv",), ("z", "z_err"))
"""Values that are taken from one source together, or not at all."""


class Fact(NamedTuple):
    """Something that an alert said of its object. The latest alert to say it is believed."""

    mjd: float
    alert_id: str
    values: dict[str, Any]

    def outranks(self, other: "Fact") -> bool:
        """Whether this replaces `other`."""
        return (*self[:2], repr(self.values)) > (*other[:2], repr(other.values))


def known_groups(context: Context) -> dict[str, dict[str, Any]]:
    """The groups of values that `context` knows, each under its first name."""
    return {
        names[0]: {name: getattr(context, name) for name in names}
        for names in CONTEXT_GROUPS
        if getattr(context, names[0]) is not None
    }


def facts_of(survey: str, alert_id: str, mjd: float, context: Context) -> dict[str, Fact]:
    """What one alert says, besides photometry."""
    groups = {"survey": {"survey": survey}, **known_groups(context)}
    return {name: Fact(mjd, alert_id, values) for name, values in groups.items()}


@dataclass
class Record:
    """One object. `told` is what the user has said of it, which overrides the alerts' `facts`."""

    object_id: str
    facts: dict[str, Fact] = field(default_factory=dict)
    points: dict[tuple[int, str], Point] = field(default_factory=dict)
    told: dict[str, Any] = field(default_factory=dict)
    _stored_facts: dict[str, Fact] = field(default_factory=dict)
    _stored_points: int = 0
    _unsaved: dict[tuple[int, str], Point] = field(default_factory=dict)

    @classmethod
    def load(cls, db: Database, object_id: str) -> "Record":
        """The object as it is stored. Without `facts`, it is not."""
        record = cls(object_id, told=_told(db, object_id))
        key = [object_id]
        if row := db.conn.execute("SELECT facts FROM objects WHERE object_id = ?", key).fetchone():
            record.facts = {name: Fact(*fact) for name, fact in json.loads(row[0]).items()}
            rows = db.conn.execute(
                f"SELECT {', '.join(Point._fields)} FROM photometry WHERE object_id = ?", key
            )
            record.points = {row[:2]: Point._make(row) for row in rows}
            record._stored_facts, record._stored_points = dict(record.facts), len(record.points)
        return record

    def absorb(self, facts: Mapping[str, Fact], points: Iterable[Point]) -> bool:
        """Keep the better version of everything. True if that changes what is to be scored."""
        context = self.context
        for name, fact in facts.items():
            if name not in self.facts or fact.outranks(self.facts[name]):
                self.facts[name] = fact
        changed = self.context != context
        for point in points:
            key = point[:2]
            old = self.points.get(key)
            if old is None or (point != old and point.rank > old.rank):
                self.points[key] = self._unsaved[key] = point
                changed = (
                    changed or old is None or old._replace(precedence=point.precedence) != point
                )
        return changed

    @property
    def latest_alert(self) -> Fact:
        """The alert with the greatest time."""
        return self.facts["survey"]

    @property
    def context(self) -> Context:
        """The context in which the object is scored."""
        values = self._values() | self.told
        values.pop("survey", None)
        return Context(self.object_id, **values)

    @property
    def curve(self) -> LightCurve:
        """The points that have not been withdrawn."""
        used = [point for point in self.points.values() if point.kind != "withdrawn"]
        _, band, mjd, flux, fluxerr, kinds, _ = zip(*used, strict=True) if used else [()] * 7
        return LightCurve(mjd, band, flux, fluxerr, [kind == "limit" for kind in kinds])

    def _values(self) -> dict[str, Any]:
        return {name: value for fact in self.facts.values() for name, value in fact.values.items()}


def save_records(db: Database, records: Iterable[Record]) -> None:
    """Write what has changed since each was loaded, and keep the totals that `status` shows."""
    objects, points = get_state(db, "objects", 0), get_state(db, "points", 0)
    for record in records:
        if record.facts != record._stored_facts:
            values = map(record._values().get, ("survey", "ra", "dec", "mwebv", "z", "z_err"))
            row = [record.object_id, *values, json.dumps(record.facts, sort_keys=True)]
            db.conn.execute("REPLACE INTO objects VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
            objects += not record._stored_facts
        rows = [(record.object_id, *point) for point in sorted(record._unsaved.values())]
        db.conn.executemany("REPLACE INTO photometry VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)
        points += len(record.points) - record._stored_points
    set_state(db, objects=objects, points=points)


def _told(db: Database, object_id: str) -> dict[str, Any]:
    rows = db.conn.execute(
        "SELECT 1, ra, dec, mwebv, z, z_err FROM supplied WHERE object_id = :id UNION ALL"
        " SELECT 2, NULL, NULL, NULL, z, z_err FROM redshifts WHERE object_id = :id ORDER BY 1",
        {"id": object_id},
    )
    told: dict[str, Any] = {}
    for _, *values in rows:
        for group in known_groups(Context(object_id, *values)).values():
            told |= group
    return told
