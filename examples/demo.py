"""Simulate two months of ZTF alerts, replay them, and print the estimates beside the truth.

Run it with `make demo`, or with `python examples/demo.py` where soft-stream is installed.
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

ROW = "{:<9}{:>6}   {:<6}{:<6}{:>5}   {:>6}{:>11}  {:<15}{}"


def soft_stream(folder: str, command: str) -> None:
    print(f"\n$ soft-stream {command}", flush=True)
    subprocess.run([sys.executable, "-m", "soft_stream", *command.split()], cwd=folder, check=True)


def rows_by_object(path: Path) -> dict[str, dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return {row["object_id"]: row for row in csv.DictReader(file)}


def rounded(text: str, places: int) -> str:
    return f"{float(text):.{places}f}" if text else ""


def compare(truth: dict[str, dict[str, str]], estimates: dict[str, dict[str, str]]) -> None:
    headings = "object", "points", "true", "found", "p_ia", "true z", "z_assisted", "68%", "status"
    print("\n" + ROW.format(*headings))
    for name, true in truth.items():
        found = estimates[name]
        low, high = rounded(found["z_assisted_lo"], 3), rounded(found["z_assisted_hi"], 3)
        classes = true["type"], found["best_class"], rounded(found["p_ia"], 2)
        redshifts = rounded(true["z_helio"], 3), rounded(found["z_assisted"], 3)
        interval = f"{low}-{high}" if low else ""
        print(ROW.format(name, found["n_points"], *classes, *redshifts, interval, found["status"]))
    right = sum(true["type"] == estimates[name]["best_class"] for name, true in truth.items())
    print(f"\n{right} of {len(truth)} classes are right.")
    print("These supernovae come from the library itself; docs/accuracy.md measures real ones.")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        soft_stream(folder, "simulate sim")
        soft_stream(folder, "replay sim/alerts --db soft.db")
        soft_stream(folder, "status --db soft.db")
        soft_stream(folder, "export --db soft.db --out estimates.csv")
        truth = rows_by_object(Path(folder, "sim/truth.csv"))
        compare(truth, rows_by_object(Path(folder, "estimates.csv")))


if __name__ == "__main__":
    main()
