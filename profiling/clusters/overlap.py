"""The graph executor against loops, on two ranks."""

import json
from statistics import median

import study

from .lab import VORTEX, Launch, panels, percent, relative_time, vortices, with_quartiles

TWO_RANKS = Launch(2, 1)
EXECUTORS = ("graph", "loops")
PATCH_SIZE = 16

# ILU in blocks sends no messages, so the operations that are not studied here do not wait out the latency.
STRIP = vortices(4, 1) | {"linear.preconditioner": "ilu", "linear.subdomains": 2, "runtime.patch_size": PATCH_SIZE}

# The operations whose latency is to be hidden, by their names in `schurflow overlap`.
HIDING = {"residual": "residual", "assembly": "condensation"}

# Latencies over the interior compute time: that of the table, and the others of the plot.
RATIO, OTHER_RATIOS = 0.5, (0.25, 1, 1.5)


def shares(settings, ranks):
    """Each rank's share of a mesh, from `schurflow mesh --ranks`."""
    options = ["--ranks", ranks, "--patch-size", PATCH_SIZE, "--json"]
    return json.loads(study.call("mesh", VORTEX, *options, *study.overrides(settings)))["ranks"]


def samples(lab, settings, launch, seconds, latencies=()):
    """By operation, turns of both executors' times without latency and with each, given over the operation's time."""
    options = ["--json", "--threads", launch.threads, "--seconds", seconds, *study.overrides(settings)]
    options += (f"--latency={round(100 * share)}" for share in latencies)

    def measure():
        return json.loads(study.call("overlap", VORTEX, *options, ranks=launch.ranks, launcher=launch.binding))

    operations = lab.measure(["overlap", options, launch], measure)["operations"]
    return {operation["name"]: operation["turns"] for operation in operations}


def latency(lab):
    """how much of a latency the graph hides in the residual and in condensation"""
    lab.need_cores(2)
    interior = min(share["interior_elements"] / share["elements"] for share in shares(STRIP, 2))

    def at(order, seconds, *ratios):
        return samples(lab, STRIP | {"space.order": order}, TWO_RANKS, seconds, [ratio * interior for ratio in ratios])

    orders, others = {3: at(3, 3, RATIO), 6: at(6, 1, RATIO)}, at(3, 1, *OTHER_RATIOS)
    rows = [
        [name, order, *hiding(operations[key])] for key, name in HIDING.items() for order, operations in orders.items()
    ]
    labels = {"xlabel": "latency over interior compute time", "ylabel": "time over the graph's without latency"}
    figure, axes = panels(*({"title": f"{name}, order 3", **labels} for name in HIDING.values()))
    points = [
        (0, orders[3], 0),
        (RATIO, orders[3], 1),
        *((ratio, others, index) for index, ratio in enumerate(OTHER_RATIOS, 1)),
    ]
    points.sort(key=lambda point: point[0])
    for key, panel in zip(HIDING, axes):
        for executor in EXECUTORS:
            curve = [
                median(turn[index][executor] / turn[0]["graph"] for turn in source[key]) for _, source, index in points
            ]
            panel.plot([point[0] for point in points], curve, "o-", label=executor)
        panel.legend()
    header = [
        "Operation",
        "Order",
        "Turns",
        "Latency, ms",
        "Loops without → with it, ms",
        "Graph without → with it, ms",
        "Hidden",
    ]
    lab.publish("latency", header, rows, figure, f"Interior patches hold {percent(interior)} of the elements.")


def hiding(turns):
    """The table's cells for one operation."""

    def milliseconds(index, field):
        return f"{1e3 * median(turn[index][field] for turn in turns):.3g}"

    hidden = [1 - (late["graph"] - prompt["graph"]) / (late["loops"] - prompt["loops"]) for prompt, late in turns]
    times = [f"{milliseconds(0, executor)} → {milliseconds(1, executor)}" for executor in reversed(EXECUTORS)]
    return [len(turns), milliseconds(1, "latency"), *times, with_quartiles(hidden, percent)]


def executors(lab):
    """the graph against loops with no added latency"""
    lab.need_cores(2)
    columns = {}
    for launch in (TWO_RANKS, Launch(1, 2)):
        operations = samples(lab, vortices(), launch, 2).items()
        changes = {
            HIDING.get(key, key): [turn[0]["graph"] / turn[0]["loops"] - 1 for turn in turns]
            for key, turns in operations
        }
        graph, loops = lab.runs([(vortices(steps=2) | extra, launch) for extra in ({}, {"runtime.executor": "loops"})])
        changes["whole step"] = [relative_time(one) / relative_time(other) - 1 for one, other in zip(graph, loops)]
        columns[launch] = changes
    names = list(columns[TWO_RANKS])
    figure, (panel,) = panels({"xlabel": "the graph's time against that of loops, %"})
    for offset, (launch, changes) in enumerate(columns.items()):
        places = [place + 0.4 * offset - 0.2 for place in range(len(names))]
        panel.barh(places, [100 * median(values) for values in changes.values()], 0.4, label=str(launch))
    panel.set_yticks(range(len(names)), names)
    panel.invert_yaxis()
    panel.legend(title="ranks × threads")
    cells = [
        [with_quartiles(changes[name], lambda change: percent(change, signed=True)) for changes in columns.values()]
        for name in names
    ]
    lab.publish(
        "executors",
        ["Operation", "Two ranks", "Two threads"],
        [[name, *row] for name, row in zip(names, cells)],
        figure,
    )


def slow_network(lab):
    """both executors with 0.3 ms added to every message, on a DG vortex with ILU across two ranks"""
    lab.need_cores(2)
    solver = {"space.method": "dg", "space.order": 4, "linear.preconditioner": "ilu", "runtime.latency": 3e-4}
    rows = []
    for name, turns in samples(lab, vortices(cells=48) | solver, TWO_RANKS, 4).items():
        speeds = ([turn[index]["loops"] / turn[index]["graph"] for turn in turns] for index in (0, 1))
        # In a long operation the loops' delay is lost in the noise, and so is the share of it that is hidden.
        is_short = median(turn[0]["graph"] for turn in turns) < 0.1
        cells = [with_quartiles(ratios, "{:.2f}".format) for ratios in speeds]
        rows.append([name, len(turns), *cells, hiding(turns)[-1] if is_short else ""])
    lab.publish("slow-network", ["Operation", "Turns", "Graph's speed over loops'", "With 0.3 ms", "Hidden"], rows)
