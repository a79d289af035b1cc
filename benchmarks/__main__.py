"""`make bench`: every speed benchmark, each in a process of its own. Use an idle machine."""

import subprocess
import sys

BENCHMARKS = (
    "fit_speed",
    "kernel_rate",
    "startup",
    "fit_scaling",
    "stream_replay",
    "stream_rubin",
    "stream_latency",
    "stream_large_store",
    "stream_memory",
)

if __name__ == "__main__":
    failed = []
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
            failed.append(name)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
