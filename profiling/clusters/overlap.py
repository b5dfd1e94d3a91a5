"""The graph executor against loops, on two ranks."""

import json

import study

from .lab import VORTEX, Launch, panels, percent, solve_seconds, vortices

TWO_RANKS = Launch(2, 1)
EXECUTORS = ("graph", "loops")
PATCH_SIZE = 16

# ILU sends no messages, so the operations that are not studied here do not wait out the latency.
STRIP = vortices(4, 1) | {"linear.preconditioner": "ilu", "runtime.patch_size": PATCH_SIZE}

# Each operation's name in `schurflow bench`.
OPERATIONS = {"residual": "residual_seconds", "condensation": "assembly_seconds"}

# Latencies over the interior compute time. The table is for the first, which is therefore repeated.
RATIOS = (0.5, 0.25, 1, 1.5)


def shares(settings, ranks):
    """Each rank's share of a mesh, from `schurflow mesh --ranks`."""
    options = ["--ranks", ranks, "--patch-size", PATCH_SIZE, "--json"]
    return json.loads(study.call("mesh", VORTEX, *options, *study.overrides(settings)))["ranks"]


def both(settings, latency=0):
    return [(settings | {"runtime.executor": name, "runtime.latency": latency}, TWO_RANKS) for name in EXECUTORS]


def latency(lab):
    """how much of a latency the graph hides in the residual and in condensation"""
    lab.need_cores(2)
    interior = min(share["interior_elements"] / share["elements"] for share in shares(STRIP, 2))
    prompt, rows = lab.best_benches(both(STRIP)), []
    labels = {"xlabel": "latency over interior compute time", "ylabel": "ms"}
    figure, axes = panels(*({"title": name, **labels} for name in OPERATIONS))
    for (name, key), panel in zip(OPERATIONS.items(), axes):
        times, compute = {0: [bench[key] for bench in prompt]}, interior * prompt[0][key]
        for ratio in RATIOS:
            benches = lab.best_benches(both(STRIP, ratio * compute), most=3 if ratio == RATIOS[0] else 1)
            times[ratio] = [bench[key] for bench in benches]
        graph, loops = zip(times[0], times[RATIOS[0]])
        hidden = 1 - (graph[1] - graph[0]) / (loops[1] - loops[0])
        cells = [" → ".join(f"{1e3 * time:.4g}" for time in pair) for pair in (loops, graph)]
        rows.append([name, f"{1e3 * RATIOS[0] * compute:.3g}", *cells, f"**{percent(hidden)}**"])
        for executor, curve in zip(EXECUTORS, zip(*(times[ratio] for ratio in sorted(times)))):
            panel.plot(sorted(times), [1e3 * time for time in curve], "o-", label=executor)
        panel.set_ylim(bottom=0)
        panel.legend()
    header = ["Operation", "Latency, ms", "Loops without → with it, ms", "Graph without → with it, ms", "Hidden"]
    lab.publish("latency", header, rows, figure, f"Interior patches hold {percent(interior)} of the elements.")


def executors(lab):
    """the graph against loops with no added latency"""
    lab.need_cores(2)
    keys = OPERATIONS | {name: f"{name}_seconds" for name in ("factorisation", "product", "preconditioner")}
    columns = {}
    for launch in (TWO_RANKS, Launch(1, 2)):
        trials = [(settings, launch) for settings, _ in both(vortices(steps=2))]
        graph, loops = lab.best_benches(trials)
        columns[launch] = [graph[key] / loops[key] - 1 for key in keys.values()]
        graph, loops = map(solve_seconds, lab.fastest_runs(trials))
        columns[launch].append(graph / loops - 1)
    names = [*keys, "whole step"]
    figure, (panel,) = panels({"xlabel": "the graph's time against that of loops, %"})
    for offset, (launch, changes) in enumerate(columns.items()):
        places = [place + 0.4 * offset - 0.2 for place in range(len(names))]
        panel.barh(places, [100 * change for change in changes], 0.4, label=str(launch))
    panel.set_yticks(range(len(names)), names)
    panel.invert_yaxis()
    panel.legend(title="ranks × threads")
    rows = [[launch, *(percent(change, signed=True) for change in changes)] for launch, changes in columns.items()]
    lab.publish("executors", ["Ranks × threads", *(name.capitalize() for name in names)], rows, figure)
