"""Error against time on the vortex, for schurflow, NGSolve and PyFR. `speed.py` runs it."""

import json
import math

import peers
import study
from peers import vortex

MACH_NUMBERS = (0.01, 0.05, 0.3)
ERRORS = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9)
# The runs of the two implicit codes: order, cells per side, steps, and the residual at which NGSolve's Newton stops.
LADDER = [
    (3, 4, 6, 1e-6),
    (3, 4, 10, 1e-6),
    (4, 4, 14, 1e-7),
    (8, 2, 20, 1e-8),
    (5, 4, 32, 1e-9),
    (7, 3, 48, 1e-10),
    (6, 4, 96, 1e-10),
    (8, 4, 128, 1e-12),
]
# PyFR works on 16 elements at a time, so a coarser mesh than 4 x 4 saves it nothing.
EXPLICIT = [(order, 4) for order in range(2, 9)]
REFERENCE = (8, 6, 400)
# A Fibonacci lattice, which covers the box evenly and keeps off the faces.
PROBES = [[(i + 0.37) / 233, (144 * i % 233 + 0.61) / 233] for i in range(233)]


def schurflow(mach, order, cells, steps, tolerance, repeats=5):
    settings = {
        "flow.mach": mach,
        "space.order": order,
        "mesh.cells": [cells, cells],
        "time.scheme": "esdirk4",
        "time.step": 1 / steps,
        "newton.tolerance": tolerance,
    }
    return period(settings, repeats)


def period(settings, repeats):
    """The median of several runs of the vortex, as a peer's driver would report it."""
    settings = settings | {"output.probes": PROBES, "output.fields_every": None}
    runs = [study.run(study.case("vortex"), settings) for _ in range(repeats)]
    median = sorted(runs, key=lambda run: run["seconds"]["solve"])[repeats // 2]
    velocities = [probe["velocity"] for probe in median["probes"]]
    return median | {"seconds": median["seconds"]["solve"], "velocities": velocities}


def reference(mach):
    """The velocities of a fine run, which is made once."""
    kept = study.RESULTS / f"vortex-reference-{mach}.json"
    if not kept.exists():
        fine = schurflow(mach, *REFERENCE, tolerance=1e-11, repeats=1)
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(fine["velocities"]))
    return json.loads(kept.read_text())


def error(run, mach):
    pairs = zip(run["velocities"], reference(mach), strict=True)
    return math.sqrt(sum(math.dist(*pair) ** 2 for pair in pairs) / len(PROBES))


def sweep(mach, reuse):
    """Each code's runs, as (seconds, error, order, cells, steps)."""
    runs = {"schurflow": [], "NGSolve": [], "PyFR": []}

    def note(code, run, order, cells, steps):
        runs[code].append((run["seconds"], error(run, mach), order, cells, steps))
        print(
            f"Mach {mach}, {code}, k = {order}, {cells}², {steps} steps:",
            "{:.3g} s, error {:.2e}".format(*runs[code][-1]),
            flush=True,
        )

    shared = {"mach": mach, "probes": PROBES, "reuse": reuse}
    for order, cells, steps, residual in LADDER:
        # Our tolerance is on the error itself, and stays at its default on all but the finest rung.
        run = schurflow(mach, order, cells, steps, tolerance=min(1e-8, 100 * residual))
        note("schurflow", run, order, cells, steps)
        # NGSolve's tolerance is relative to the state, nearly all of which is internal energy.
        tolerance = max(residual / vortex.internal_energy(mach), 2e-14)
        run = peers.run(
            "ngsolve", order=order, cells=cells, steps=steps, scheme="sdirk4", tolerance=tolerance, **shared
        )
        note("NGSolve", run, order, cells, steps)
    for order, cells in EXPLICIT:
        run = peers.run("pyfr", "period", order=order, cells=cells, **shared)
        note("PyFR", run, order, cells, run["steps"])
    return runs


def front(runs):
    """The (seconds, error) of the runs that no other beats in both, fastest first."""
    best = []
    for seconds, reached, *_ in sorted(runs):
        if not best or reached < best[-1][1]:
            best.append((seconds, reached))
    return best


def seconds_to_reach(wanted, runs):
    """Interpolated between logarithms along the front. Infinite if no run is that accurate."""
    points = front(runs)
    if points[0][1] <= wanted:
        return points[0][0]
    for (fast, coarse), (slow, fine) in zip(points, points[1:]):
        if fine <= wanted:
            return fast * (slow / fast) ** (math.log(wanted / coarse) / math.log(fine / coarse))
    return math.inf


def table(sweeps):
    rows = []
    for mach, runs in sweeps.items():
        for wanted in ERRORS:
            times = {code: seconds_to_reach(wanted, its) for code, its in runs.items()}
            first, second = sorted(times, key=times.get)[:2]
            lead = times[second] / times[first]
            verdict = f"{first}, by {lead:.1f}×" if math.isfinite(lead) else first if lead == math.inf else "none"
            cells = [f"{1e3 * time:.0f} ms" if math.isfinite(time) else "not reached" for time in times.values()]
            rows.append([mach, f"{wanted:.0e}".replace("e-0", "e-"), *cells, verdict])
    return study.table(["Mach", "Error", *times, "Fastest"], rows)


def plot(sweeps):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = figure.subplots(1, len(sweeps), sharex=True, sharey=True, squeeze=False)[0]
    for panel, (mach, runs) in zip(panels, sweeps.items()):
        for (code, its), colour, marker in zip(runs.items(), ("C0", "C1", "C2"), "os^"):
            panel.loglog(*zip(*front(its)), color=colour, marker=marker, label=code)
            panel.loglog(*zip(*(run[:2] for run in its)), marker, color=colour, fillstyle="none")
        panel.set(title=f"Mach {mach}", xlabel="seconds for one period")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("RMS velocity error")
    panels[-1].legend()
    return figure
