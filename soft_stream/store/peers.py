"""Results of sample corrections, kept beside the estimates."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from soft_stream.store.database import timestamp, transaction, writing


def replace_peers(
    path: Path, method: str, settings: str, rows: Sequence[Mapping[str, Any]]
) -> None:
    """Replace one method's rows in a single short transaction, which a running daemon waits out."""
    stamp = {"method": method, "settings": settings, "computed_at": timestamp()}
    with writing(path) as db, transaction(db):
        places = ", ".join(f":{column.name}" for column in db.table("peers").columns)
        db.conn.execute("DELETE FROM peers WHERE method = ?", [method])
        db.conn.executemany(f"INSERT INTO peers VALUES ({places})", ({**r, **stamp} for r in rows))
