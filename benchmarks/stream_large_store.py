"""The time an alert takes with 1,000,000 objects stored, against 10,000.

    python -m benchmarks.stream_large_store [--objects 1000000] [--alerts 600]

Each store is filled by SQL with copies of one real object's rows (ten points, an estimate and its
history), under scattered ids. Every timed alert is scored, and lands at random among them.
"""

import argparse
import random
import tempfile
import time
from pathlib import Path

from benchmarks.stream_tools import real_packets, row, write_archive, ztf_copies
from soft_stream import Estimator
from soft_stream.store.database import set_state, transaction, writing
from soft_stream.store.estimates import STORED_COLUMNS
from soft_stream.stream.replaying import replay

SMALL, ROUNDS, POINTS = 10_000, 3, 10
NAME = b"ZTF21abiuvdk"


def fill(store: Path, seed: Path, objects: int, estimator: Estimator) -> None:
    """Make a store of `objects` objects, named 0 to 999,999,999,999 in even steps."""
    replay([seed], store, estimator)
    names = (
        f"WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {objects})"
    )
    name = f"printf('%012d', i * {10**12 // objects})"
    estimate = STORED_COLUMNS.removeprefix("object_id, ")
    tables = {
        "objects": ("survey, ra, dec, mwebv, z, z_err, facts", 1),
        "photometry": ("exposure, band, mjd, flux, fluxerr, kind, precedence", POINTS),
        "estimates": (estimate, 1),
        "history": (estimate, 1),
    }
    with writing(store) as db:
        db.execute("PRAGMA journal_mode = OFF")
        with transaction(db):
            for table, (columns, rows) in tables.items():
                db.execute(f"CREATE TEMP TABLE model AS SELECT * FROM {table} LIMIT {rows}")
                copies = f"SELECT {name}, {columns} FROM n CROSS JOIN model"
                db.execute(f"{names} INSERT INTO {table} (object_id, {columns}) {copies}")
                db.execute("DROP TABLE model")
            set_state(db, objects=objects, points=objects * POINTS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--objects", type=int, default=1_000_000)
    parser.add_argument("--alerts", type=int, default=600)
    arguments = parser.parse_args()
    packet, estimator = real_packets("ztf/sn_sequence")[8], Estimator()
    chance = random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        seed = write_archive(folder / "seed.tar", ztf_copies([packet], 1))
        costs: dict[int, list[tuple[float, float]]] = {SMALL: [], arguments.objects: []}
        for objects in costs:
            fill(folder / f"{objects}.db", seed, objects, estimator)
        for lap in range(ROUNDS):
            # Half are objects that both stores have, and half are new.
            numbers = [n * 10**8 + n % 2 for n in chance.sample(range(SMALL), arguments.alerts)]
            alerts = (packet.replace(NAME, b"%012d" % number, 1) for number in numbers)
            archive = write_archive(folder / f"{lap}.tar", alerts)
            for objects, laps in costs.items():
                cpu, wall = time.process_time(), time.perf_counter()
                made = replay([archive], folder / f"{objects}.db", estimator)["estimates"]
                laps.append(
                    ((time.process_time() - cpu) / made, (time.perf_counter() - wall) / made)
                )
    (small_cpu, small_wall), (cpu, wall) = (
        map(min, zip(*laps, strict=True)) for laps in costs.values()
    )
    row(f"an alert with {SMALL:,} objects stored", f"{small_cpu * 1000:.2f} ms of CPU")
    result = f"{cpu * 1000:.2f} ms of CPU, {cpu / small_cpu:.2f}x"
    row(f"an alert with {arguments.objects:,} objects stored", result, "1.3x", "1.0x")
    row("  by the clock, with the disk's time", f"{wall / small_wall:.2f}x")


if __name__ == "__main__":
    main()
