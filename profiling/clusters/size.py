"""Time against the size of the mesh, and memory against the number of ranks."""

import sys
import tempfile
from pathlib import Path

import study

from .lab import VORTEX, Launch, mark_counts, median_seconds, panels, tiles, vortices

CELLS = 100

# Runs a command and notes its peak resident kilobytes in a file.
NOTE_PEAK = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[2:], close_fds=False)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=open(sys.argv[1], "a"))
sys.exit(status)
"""


def low_order(count):
    """One short step of matrix-free DG at order 1, on `count` vortices of 10⁴ elements each."""
    solver = {"space.method": "dg", "space.order": 1, "linear.preconditioner": "block-jacobi", "linear.restart": 10}
    step = {"newton.refresh": "auto", "time.step": 2e-4, "time.end": 2e-4}
    return vortices(*tiles(count), cells=CELLS) | solver | step


def growth(lab):
    """set-up and step time from 10⁴ to 10⁶ elements at order 1"""
    launch = Launch(1, lab.cores)
    results = [lab.runs([(low_order(count), launch)], most=max(1, 10 // count))[0] for count in (1, 3, 10, 30, 100)]
    runs = [repeats[0] for repeats in results]
    elements = [run["elements"] for run in runs]
    phases = {"set-up": "setup", "step": "solve", "output": "output"}
    times = {name: [median_seconds(repeats, phase) for repeats in results] for name, phase in phases.items()}
    figure, (panel,) = panels({"xscale": "log", "yscale": "log", "xlabel": "elements", "ylabel": "seconds"})
    for name, seconds in times.items():
        panel.plot(elements, seconds, "o-", label=name)
    panel.plot(elements, [times["step"][-1] * count / elements[-1] for count in elements], "k:", label="linear")
    panel.legend()
    rows = [
        [
            f"{count:,}",
            *(f"{1e6 * time / count:.1f}" for time in seconds),
            run["linear_iterations"],
            f"{run['peak_memory_bytes'] / count / 1e3:.1f}",
        ]
        for count, run, *seconds in zip(elements, runs, *times.values())
    ]
    header = [
        "Elements",
        *(f"{name.capitalize()}, µs each" for name in times),
        "Linear iterations",
        "Peak memory, kB each",
    ]
    lab.publish("growth", header, rows, figure)


def memory(lab):
    """each rank's peak memory against the number of ranks"""
    counts, settings = (1, 2, 4, 8, 16), low_order(25)

    def peaks(settings, ranks):
        if ranks == 1:
            return [study.run(VORTEX, settings)["peak_memory_bytes"] / 1e6]
        with tempfile.TemporaryDirectory() as folder:
            notes = Path(folder) / "peaks"
            study.run(VORTEX, settings, ranks=ranks, launcher=[sys.executable, "-c", NOTE_PEAK, notes])
            return [int(line) * 1024 / 1e6 for line in notes.read_text().split()]

    def measured(settings):
        return [lab.measure(["peaks", settings, ranks], lambda: peaks(settings, ranks)) for ranks in counts]

    full, empty = measured(settings), measured(settings | {"mesh.cells": [8, 8]})
    largest, fixed = [max(ranks) for ranks in full], [max(ranks) for ranks in empty]
    even = [base + (largest[0] - fixed[0]) / ranks for ranks, base in zip(counts, fixed)]
    figure, (panel,) = panels({"yscale": "log", "xlabel": "ranks", "ylabel": "peak resident memory, MB"})
    panel.plot(counts, largest, "o-", label="the largest rank")
    panel.plot(counts, even, "k:", label="an even share")
    mark_counts(panel, counts)
    panel.set_yticks(largest, [f"{value:.0f}" for value in largest])
    panel.legend()
    rows = [
        [ranks, *(f"{value:.0f}" for value in (min(peak), max(peak), share, base))]
        for ranks, peak, share, base in zip(counts, full, even, fixed)
    ]
    header = ["Ranks", "Smallest rank, MB", "Largest rank, MB", "An even share, MB", "With 64 elements, MB"]
    lab.publish("rank-memory", header, rows, figure)
