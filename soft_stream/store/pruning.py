"""Deleting old history and rejects. Photometry, latest estimates and counts are never pruned."""

from typing import Literal

from sqlite_utils import Database

from soft_stream.store.database import timestamp, transaction

_TIME_COLUMNS = {"history": "scored_at", "rejects": "rejected_at"}
_ROWS_AT_ONCE = {"history": 5000, "rejects": 200}
_LONGEST_DAYS = 100_000


def prune(db: Database, table: Literal["history", "rejects"], days: float) -> int:
    """Delete rows written over `days` ago, in transactions too short to hold up the daemon."""
    cutoff = timestamp(days_ago=min(_LONGEST_DAYS, days))
    old = f"SELECT id FROM {table} WHERE {_TIME_COLUMNS[table]} <= ? LIMIT {_ROWS_AT_ONCE[table]}"
    total = 0
    while ids := db.conn.execute(old, [cutoff]).fetchall():
        with transaction(db):
            db.conn.executemany(f"DELETE FROM {table} WHERE id = ?", ids)
        total += len(ids)
    return total
