"""What the scheduler and the trace cost."""

import csv
import math
import subprocess
import tempfile
from pathlib import Path
from statistics import median

import study

from .lab import VORTEX, panels, percent, relative_time, vortices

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

    def traced(launch):
        with tempfile.TemporaryDirectory() as folder:
            trace = Path(folder) / "trace.json"
            return study.run(VORTEX, settings, "--trace", trace, **launch.options) | {"bytes": trace.stat().st_size}

    def pair(launch, turn):
        return lab.run(settings, launch, turn), lab.measure(["traced", launch, turn], lambda: traced(launch))

    figure, (panel,) = panels({"xlabel": "ranks × threads", "ylabel": "solve time over that of the element matrices"})
    rows = []
    for place, (launch, pairs) in enumerate(zip(launches, lab.in_turns(pair, [(launch,) for launch in launches]))):
        off, on = ([relative_time(run) for run in runs] for runs in zip(*pairs))
        cost = percent(median(on) / median(off) - 1, signed=True)
        rows.append(
            [launch, f"{median(off):.3f}", f"{median(on):.3f}", f"**{cost}**", f"{pairs[0][1]['bytes'] / 1e6:.1f}"]
        )
        for offset, times, style in ((-0.1, off, "C0o"), (0.1, on, "C1s")):
            panel.plot([place + offset] * len(times), times, style, alpha=0.6)
    panel.set_xticks(range(len(launches)), map(str, launches))
    panel.legend(["untraced", "traced"])
    lab.publish("tracing", ["Ranks × threads", "Relative time", "Traced", "Cost", "File, MB"], rows, figure)
