"""Estimates that the broker has yet to acknowledge. They are put here as they are committed."""

from sqlite_utils import Database

from soft_stream.store.database import get_state, set_state, transaction
from soft_stream.store.estimates import STORED_COLUMNS, Scored


def publish_to(db: Database, topic: str | None) -> None:
    """Queue every estimate from now on, or none. A new topic first gets each object's latest."""
    with transaction(db):
        if topic and topic != get_state(db, "publishing"):
            db.conn.execute(
                f"INSERT INTO outbox ({STORED_COLUMNS}) SELECT {STORED_COLUMNS} FROM estimates"
            )
        set_state(db, publishing=topic)


def oldest_unsent(db: Database, limit: int) -> dict[int, Scored]:
    """By their ids in the outbox, in order."""
    rows = db.conn.execute(f"SELECT id, {STORED_COLUMNS} FROM outbox ORDER BY id LIMIT ?", [limit])
    return {row[0]: Scored.from_row(row[1:]) for row in rows}


def mark_sent(db: Database, through_id: int) -> None:
    """Forget everything up to this id."""
    with transaction(db):
        db.conn.execute("DELETE FROM outbox WHERE id <= ?", [through_id])
