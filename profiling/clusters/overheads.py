"""What the scheduler and the trace cost."""

import csv
import math
import subprocess
import tempfile
import time
from pathlib import Path

import study

from .lab import VORTEX, panels, percent, solve_seconds, vortices

EFFICIENCIES = (0.5, 0.9)


def scheduler(lab):
    """the smallest efficient task, beside rayon::scope and OpenMP tasks"""
    command = "cargo bench --quiet --package schurflow-runtime --bench scheduler --features cluster --".split()

    def measure():
        done = subprocess.run([*command, str(lab.cores)], cwd=study.ROOT, stdout=subprocess.PIPE, text=True)
        if done.returncode != 0:
            raise RuntimeError("the scheduler's benchmark failed")
        return done.stdout

    (_, *sizes), *columns = zip(*csv.reader(lab.measure(["scheduler", lab.cores], measure).splitlines()))
    figure, (panel,) = panels({"xscale": "log", "xlabel": "task length, µs", "ylabel": "parallel efficiency"})
    rows = []
    for name, *values in columns:
        if all(values):
            points = [(float(size), float(value)) for size, value in zip(sizes, values)]
            panel.plot(*zip(*points), "o-", markersize=3, label=name)
            rows.append([f"`{name}`" if "::" in name else name, *(smallest(points, goal) for goal in EFFICIENCIES)])
    panel.legend()
    header = ["Scheduler", *(f"Shortest task for {percent(goal)} efficiency, µs" for goal in EFFICIENCIES)]
    lab.publish("scheduler", header, rows, figure)


def smallest(points, goal):
    """The task length from which the efficiency stays above `goal`, interpolated in its logarithm."""
    failing = [index for index, (_, efficiency) in enumerate(points) if efficiency < goal]
    if not failing:
        return f"under {points[0][0]:.2g}"
    if failing[-1] == len(points) - 1:
        return f"over {points[-1][0]:.2g}"
    (short, low), (long, high) = points[failing[-1] :][:2]
    return f"{short * math.pow(long / short, (goal - low) / (high - low)):.2g}"


def tracing(lab):
    """the cost of --trace"""
    settings, launches = vortices(steps=2), lab.launches()

    def run(launch, traced, turn):
        def measure():
            with tempfile.TemporaryDirectory() as folder:
                trace, start = Path(folder) / "trace.json", time.monotonic()
                summary = study.run(VORTEX, settings, *["--trace", trace] * traced, **launch.options)
                size = trace.stat().st_size if traced else 0
                return {"seconds": solve_seconds(summary), "wall": time.monotonic() - start, "bytes": size}

        return lab.measure(["tracing", launch, traced, turn], measure)

    results = lab.in_turns(run, [(launch, traced) for launch in launches for traced in (False, True)])
    figure, (panel,) = panels({"xlabel": "ranks × threads", "ylabel": "solve time over the best untraced"})
    rows = []
    for place, (launch, *pair) in enumerate(zip(launches, results[::2], results[1::2])):
        plain, traced = ([run["seconds"] for run in runs] for runs in pair)
        cost = percent(min(traced) / min(plain) - 1, signed=True)
        outside = [min(run["wall"] - run["seconds"] for run in runs) for runs in pair]
        file = f"{pair[1][0]['bytes'] / 1e6:.1f} MB in {outside[1] - outside[0]:.2f} s"
        rows.append([launch, f"{min(plain):.3f}", f"{min(traced):.3f}", f"**{cost}**", file])
        for offset, times, style in ((-0.1, plain, "C0o"), (0.1, traced, "C1s")):
            panel.plot([place + offset] * len(times), [time / min(plain) for time in times], style, alpha=0.6)
    panel.set_xticks(range(len(launches)), map(str, launches))
    panel.legend(["untraced", "traced"])
    lab.publish("tracing", ["Ranks × threads", "Untraced solve, s", "Traced solve, s", "Cost", "Writing the file"], rows, figure)
