#!/usr/bin/env python3
"""Measures each rank's peak memory on a million elements, beside an even share, for docs/meshes.md."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

import study

# The lightest discretisation, beside which the mesh counts most. The run ends with a frame and a checkpoint.
ONE_STEP = {
    "space": {"method": "dg", "order": 1},
    "time": {"scheme": "explicit", "end": 1e-7},
    "output": {"probes": [[0.5, 0.55]]},
    "runtime.pin": "none",
}

# Runs a command, and notes its rank and its peak resident kilobytes in a file.
NOTE_PEAK = """
import os, resource, subprocess, sys
status = subprocess.call(sys.argv[2:], close_fds=False)
rank = os.environ.get("PMIX_RANK") or os.environ["PMI_RANK"]
print(rank, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=open(sys.argv[1], "a"))
sys.exit(status)
"""


def peaks(side: int, ranks: int) -> list[float]:
    """By rank, in MB, on a square of so many quads a side."""
    settings: dict[str, Any] = ONE_STEP | {"mesh.cells": [side, side]}
    if ranks == 1:
        return [study.run(study.case("vortex"), settings)["peak_memory_bytes"] / 1e6]
    with tempfile.TemporaryDirectory() as folder:
        notes = Path(folder) / "peaks"
        study.run(study.case("vortex"), settings, ranks=ranks, launcher=[sys.executable, "-c", NOTE_PEAK, notes])
        noted = sorted(tuple(map(int, line.split())) for line in notes.read_text().splitlines())
    return [kilobytes * 1024 / 1e6 for _, kilobytes in noted]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="quads along each side of the square")
    parser.add_argument("--ranks", type=int, default=16)
    parser.add_argument("--docs", action="store_true", help="write the table into docs/meshes.md")
    options = parser.parse_args()
    if options.ranks < 2:
        parser.error("--ranks must be at least 2")

    (alone,) = peaks(options.side, 1)
    first, *others = peaks(options.side, options.ranks)
    program = max(peaks(8, options.ranks))
    share = program + (alone - peaks(8, 1)[0]) / options.ranks
    header = ["Peak resident memory", "MB", "Of an even share"]
    rows = [
        ["One rank alone", f"{alone:.0f}", ""],
        [f"One of {options.ranks} ranks on 64 elements: the program and MPI", f"{program:.0f}", ""],
        ["An even share: that, and its part of the rest", f"{share:.0f}", ""],
        ["The first rank", f"{first:.0f}", f"{first / share:.0%}"],
        ["The largest of the others", f"{max(others):.0f}", f"{max(others) / share:.0%}"],
        ["The smallest", f"{min(others):.0f}", f"{min(others) / share:.0%}"],
    ]
    study.publish("even-share", study.table(header, rows), options.docs and "meshes.md")


if __name__ == "__main__":
    main()
