"""Whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import print_table
from benchmarks.samples import samples

# Started from this small process, a command does not inherit the benchmark's own peak memory.
_WATCHER = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def measure(folder: str, *arguments: str) -> list[str]:
    """Seconds, and the megabytes of the largest process."""
    start = time.perf_counter()
    command = [sys.executable, "-c", _WATCHER, sys.executable, *arguments]
    peak = int(subprocess.check_output(command, cwd=folder))
    unit = 1e6 if os.uname().sysname == "Darwin" else 1e3
    return [f"{time.perf_counter() - start:.1f}", f"{peak / unit:,.0f}"]


def rows(folder: str) -> Iterator[list[str]]:
    samples(1_000_000)["weibull"].frame.to_csv(Path(folder) / "million.csv", index=False)
    yield ["`import lifetest`", *measure(folder, "-c", "import lifetest")]
    for label, command in {
        "`fit weibull`, a CSV file of 1,000,000 rows": "fit weibull million.csv",
        "`report weibull`, the example file": "report weibull example:automotive.csv",
        "`build`, cold": "build",
        "`build`, nothing changed": "build",
    }.items():
        yield [label, *measure(folder, "-m", "lifetest", *command.split())]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table("Whole commands", ["Command", "Seconds", "Peak MB"], rows(folder))
