"""The daemon's memory over 200,000 alerts, with ZTF's and Rubin's bands loaded.

    python -m benchmarks.stream_memory [--alerts 200000] [--jobs 2]

Each of ten nights is a topic: real ZTF packets under new ids, less their images and the schema's
comments so that the broker can hold them (2 GB), and real Rubin ones. Memory is what is resident
in the daemon and its workers together, mapped files included, counting shared pages once.
"""

import argparse
import contextlib
import io
import json
import re
import tempfile
import time
from itertools import chain
from pathlib import Path

import fastavro
from fastavro.schema import to_parsing_canonical_form

from benchmarks.stream_tools import (
    Broker,
    Daemon,
    daemon_on,
    processes,
    row,
    rubin_copies,
    status,
    ztf_copies,
    ztf_night,
)

NIGHTS, RUBIN_A_NIGHT = 10, 108


def without_images(packet: bytes) -> bytes:
    reader, buffer = fastavro.reader(io.BytesIO(packet)), io.BytesIO()
    records = [{k: None if "cutout" in k else v for k, v in one.items()} for one in reader]
    schema = json.loads(to_parsing_canonical_form(reader.writer_schema))
    fastavro.writer(buffer, schema, records)
    return buffer.getvalue()


def megabytes(daemon: Daemon) -> float:
    def total(file: Path, names: str) -> int:
        return sum(map(int, re.findall(rf"(?m)^(?:{names}):\s+(\d+)", file.read_text())))

    own = sum(total(at / "smaps_rollup", "Pss_Anon|Pss_Shmem") for at in processes(daemon))
    mapped_files = max(total(at / "status", "RssFile") for at in processes(daemon))
    return (own + mapped_files) / 1024


def peak_until(daemon: Daemon, store: Path, messages: int) -> float:
    peak = megabytes(daemon)
    while status(store)["messages"] < messages:
        assert daemon.process.poll() is None, daemon.log
        time.sleep(0.2)
        peak = max(peak, megabytes(daemon))
    return peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alerts", type=int, default=200_000)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    nightly = arguments.alerts // NIGHTS
    ztf = [without_images(packet) for packet in ztf_night()]
    rubin = list(rubin_copies(NIGHTS * RUBIN_A_NIGHT))
    peaks = []
    with tempfile.TemporaryDirectory() as scratch, contextlib.closing(Broker()) as broker:
        store = Path(scratch, "soft.db")
        topics = [broker.topic(name=f"night{night}") for night in range(NIGHTS)]
        with daemon_on(broker, "^night.*", store, "--jobs", arguments.jobs) as daemon:
            for night, topic in enumerate(topics):
                alerts = ztf_copies(ztf, nightly - RUBIN_A_NIGHT, night * nightly)
                deep = rubin[night * RUBIN_A_NIGHT : (night + 1) * RUBIN_A_NIGHT]
                broker.send(topic, chain(deep, alerts))
                peaks.append(peak_until(daemon, store, (night + 1) * nightly))
    what = f"peak memory over {arguments.alerts:,} alerts, --jobs {arguments.jobs}"
    row(what, f"{max(peaks):.0f} MB", "1,000 MB, flat", "400 MB")
    row("  night by night", " ".join(f"{peak:.0f}" for peak in peaks))


if __name__ == "__main__":
    main()
