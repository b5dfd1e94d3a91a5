"""What the cluster studies share: their case, launches, kept measurements and plots."""

import json
import re
import time
from statistics import median, quantiles
from typing import NamedTuple

import matplotlib

import study

matplotlib.use("Agg")
from matplotlib import pyplot  # noqa: E402

VORTEX = study.case("vortex")
TIME_STEP = 0.025
PAGES = ("clusters.md", "../profiling/clusters/README.md")


def vortices(across=1, up=1, steps=1, cells=16):
    """Settings for the paper's scaling case, repeated side by side so that larger meshes take as many iterations."""
    return {
        "mesh.cells": [cells * across, cells * up],
        "mesh.upper": [across, up],
        "define.dx": "(x - floor(x) - 0.5)/radius",
        "define.dy": "(y - floor(y) - 0.5)/radius",
        "space.method": "primal-hdg",
        "space.order": 6,
        "linear.preconditioner": "multigrid",
        "newton.refresh": "iteration",
        "time.step": TIME_STEP,
        "time.end": steps * TIME_STEP,
        "output.fields_every": None,
    }


def tiles(count):
    """The squarest grid of a number of tiles."""
    up = max(rows for rows in range(1, int(count**0.5) + 1) if count % rows == 0)
    return count // up, up


class Launch(NamedTuple):
    ranks: int = 1
    threads: int = 1
    bound: bool = True

    @property
    def cores(self):
        return self.ranks * self.threads

    @property
    def binding(self):
        """The options of mpirun."""
        return ["--map-by", f"slot:PE={self.threads}"] if self.bound else ["--bind-to", "none"]

    @property
    def options(self):
        """The keywords of `study.run` and `study.bench`."""
        return {"ranks": self.ranks, "threads": self.threads, "launcher": self.binding}

    def __str__(self):
        return f"{self.ranks} × {self.threads}"


class OutOfTime(Exception):
    pass


class Lab:
    """Takes measurements and keeps them, so that a study can be interrupted and resumed."""

    def __init__(self, options):
        self.options = options
        self.cores = options.cores or int(re.search(r"(\d+) cores?", study.call("topology"))[1])
        self.deadline = time.monotonic() + (options.seconds or float("inf"))
        self.store = study.RESULTS / "clusters.json"
        self.kept = json.loads(self.store.read_text()) if options.resume and self.store.exists() else {}

    def measure(self, key, measurement):
        """The result of `measurement()`, which is called only if `key` is new."""
        key = json.dumps(key, sort_keys=True, default=str)
        if key not in self.kept:
            if time.monotonic() > self.deadline:
                raise OutOfTime
            self.kept[key] = measurement()
            study.RESULTS.mkdir(parents=True, exist_ok=True)
            self.store.write_text(json.dumps(self.kept))
        return self.kept[key]

    def run(self, settings, launch=Launch(), turn=0, case=VORTEX, arguments=()):
        """A run's summary."""
        key = ["run", case, settings, arguments, launch, turn]
        return self.measure(key, lambda: study.run(case, settings, *arguments, **launch.options))

    def bench(self, settings, launch=Launch(), turn=0):
        return self.measure(["bench", settings, launch, turn], lambda: study.bench(VORTEX, settings, **launch.options))

    def in_turns(self, measurement, trials, most=None):
        """For each trial, the results of `measurement(*trial, turn)`. Taking turns spreads any drift evenly."""
        turns = range(min(self.options.repeats, most or self.options.repeats))
        return list(zip(*([measurement(*trial, turn) for trial in trials] for turn in turns)))

    def runs(self, trials, most=None):
        """For each pair of settings and launch, the summaries of its runs."""
        return self.in_turns(self.run, trials, most)

    def best_benches(self, trials, most=None):
        """For each pair of settings and launch, the shortest times and the highest rates."""

        def best(benches):
            return {
                key: (min if key.endswith("seconds") else max)(bench[key] for bench in benches) for key in benches[0]
            }

        return [best(benches) for benches in self.in_turns(self.bench, trials, most)]

    def need_cores(self, cores):
        if self.cores < cores:
            raise RuntimeError(f"this study needs {cores} cores, and there are {self.cores}")

    def launches(self):
        """One core, then threads alone and ranks alone on each power of two and on all cores."""
        self.need_cores(2)
        counts = sorted({2**power for power in range(1, self.cores.bit_length())} | {self.cores})
        return [Launch()] + [launch for count in counts for launch in (Launch(1, count), Launch(count, 1))]

    def publish(self, name, header, rows, figure=None, remark=None):
        text = study.table(header, rows) + (f"\n\n{remark}" if remark else "")
        pages = [page for page in PAGES if f"<!-- {name} -->" in (study.ROOT / "docs" / page).read_text()]
        study.publish(name, text, pages[0] if pages and self.options.docs else None)
        if figure:
            study.save(figure, name)
            pyplot.close(figure)


def solve_seconds(summary):
    return summary["seconds"]["solve"]


def median_seconds(runs, phase="solve"):
    return median(run["seconds"].get(phase, 0) for run in runs)


def relative_time(summary):
    """The solve time over that of the element matrices. Their long tasks cost the same however they are scheduled or
    traced, so this cancels any drift of the machine's speed."""
    return solve_seconds(summary) / (summary["seconds"]["Jacobian"] + summary["seconds"]["condensation"])


def with_quartiles(values, show):
    """The median in bold, and the range of the middle half."""
    low, middle, high = quantiles(values, method="inclusive") if len(values) > 1 else values * 3
    return f"**{show(middle)}** ({show(low)} to {show(high)})"


def percent(share, signed=False):
    return f"{share:+.1%}".replace("-", "−") if signed else f"{share:.0%}"


def panels(*labels):
    """A figure and its row of axes, one for each dict of labels and scales."""
    figure, axes = pyplot.subplots(
        1, len(labels), figsize=(4.8 * len(labels), 3.4), squeeze=False, layout="constrained"
    )
    for panel, settings in zip(axes[0], labels):
        panel.set(**settings)
        panel.grid(alpha=0.3)
        panel.set_axisbelow(True)
    return figure, axes[0]


def mark_counts(panel, counts):
    """Labels a logarithmic axis with plain counts."""
    panel.set_xscale("log", base=2)
    panel.set_xticks(counts, map(str, counts))
    panel.minorticks_off()
