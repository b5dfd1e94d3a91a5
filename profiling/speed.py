#!/usr/bin/env python3
"""Measures schurflow beside NGSolve, PyFR and the machine's limits, on one thread, for docs/performance.md.

With no PIECE it runs them all. A value after a colon runs part of a piece, as in period:3 or error:0.3.
"""

import argparse
import json
import math
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import benchmark_meshes
import flows
import peers
import study
import work_precision

PAGE = "performance.md"
STUDIES = "../profiling/peers/README.md"
VORTEX, CYLINDER, TAYLOR_GREEN = map(study.case, ("vortex", "cylinder", "taylor-green"))


def figure(value):
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):g}"


def seconds(value):
    scale, unit = next(pair for pair in ((1, "s"), (1e-3, "ms"), (0, "ns")) if value >= pair[0])
    return f"{figure(value / (scale or 1e-9))} {unit}"


def megabytes(value):
    return f"{value / 1e6:.0f} MB"


def verdict(met):
    return "met" if met else "**missed**"


def speed_up(measure, ours, theirs, against, target):
    ratio = theirs / ours
    return [
        measure,
        seconds(ours),
        f"{seconds(theirs)}, {against}",
        f"{figure(ratio)}×",
        f"{target}×",
        verdict(ratio >= target),
    ]


def share(measure, ours, limit, unit, against, target):
    texts = [f"{figure(rate / 1e9)} {unit}" for rate in (ours, limit)]
    return [
        measure,
        texts[0],
        f"{texts[1]}, {against}",
        f"{math.floor(100 * ours / limit)}%",
        f"{target:.0%}",
        verdict(ours >= target * limit),
    ]


def memory(measure, ours, theirs, against, target):
    ratio = ours / theirs
    return [
        measure,
        megabytes(ours),
        f"{megabytes(theirs)}, {against}",
        f"{ratio:.0%}",
        f"≤ {target:.0%}",
        verdict(ratio <= target),
    ]


def merge(name, header, rows, options, page=PAGE):
    """Publishes a table in which these rows replace the page's rows of the same name, so that a piece can run alone."""
    text = (study.ROOT / "docs" / page).read_text()
    lines = text.split(f"<!-- {name} -->")[1].split(f"<!-- end {name} -->")[0].strip().splitlines()[2:]
    earlier = [line[2:-2].split(" | ") for line in lines] if options.docs else []
    merged = {row[0]: row for row in (*earlier, *rows)}
    study.publish(name, study.table(header, merged.values()), options.docs and page)


def targets(rows, options):
    merge("speed", ["Measure", "schurflow", "Against", "Ratio", "Target", ""], rows, options)


def period(options, orders=("3", "6")):
    """One period of the vortex, linearising and condensing, and peak memory, beside the peers."""
    for order in map(int, orders):
        settings = {"space.order": order}
        shared = {"order": order, "probes": work_precision.PROBES, "reuse": options.reuse_peers}
        runs = {
            "NGSolve": peers.run("ngsolve", linearisations=options.rounds, **shared),
            "PyFR": peers.run("pyfr", "period", **shared),
        }
        faster = min(runs, key=lambda name: runs[name]["seconds"])
        ours, ngsolve = work_precision.period(settings, repeats=3), runs["NGSolve"]
        assembly = min(study.bench(VORTEX, settings)["assembly_seconds"] for _ in range(options.rounds))
        rows = [
            speed_up(
                f"One period, k = {order}", ours["seconds"], runs[faster]["seconds"], faster, 4 if order < 6 else 5
            ),
            speed_up(f"Linearise and condense, k = {order}", assembly, ngsolve["assembly_seconds"], "NGSolve", 6),
        ]
        if order == 6:
            rows.append(
                memory("Peak memory, k = 6", ours["peak_memory_bytes"], ngsolve["peak_memory_bytes"], "NGSolve", 0.5)
            )
        targets(rows, options)
        rows = [
            [
                f"{name}, k = {order}",
                run["steps"],
                seconds(run["seconds"]),
                f"{work_precision.error(run, 0.05):.1e}",
                megabytes(run["peak_memory_bytes"]),
            ]
            for name, run in {"schurflow": ours, **runs}.items()
        ]
        merge("period", ["Code", "Steps", "Time", "Error", "Peak memory"], rows, options, STUDIES)


def limits(options):
    """Condensation against the FMA peak, and block products and sweeps against the memory bandwidth."""
    run = study.bench(VORTEX, {})
    rate = run["condensation_flops"] / run["condensation_seconds"]
    rows = [share("Condensation, k = 6", rate, run["peak_flops"], "GFLOP/s", "FMA peak", 0.5)]
    stored = {"linear.operator": "matrix", "linear.preconditioner": "ilu"}
    for label, method, cells in (("HDG", "primal-hdg", 80), ("DG", "dg", 20)):
        run = study.bench(VORTEX, stored | {"space.method": method, "mesh.cells": [cells, cells]})
        for measure, key in (("block product", "product"), ("ILU sweeps", "preconditioner")):
            rate, size = run[f"{key}_bytes"] / run[f"{key}_seconds"], megabytes(run[f"{key}_bytes"])
            rows.append(share(f"{label} {measure}", rate, run["bandwidth"], "GB/s", "streaming read", 0.8))
            rows[-1][1] += f" over {size}"
    targets(rows, options)


def cylinder(options):
    """A step of the developed cylinder flow at k = 6, beside matrix-based BILU DG rebuilt at every iteration."""
    developed = options.cylinder or study.RESULTS / "cylinder/final.ckpt"
    if not options.cylinder and not developed.exists():
        study.run(CYLINDER, {"output.fields_every": None}, threads=os.cpu_count(), output=developed.parent)

    def advance(steps, settings):
        start = {"initial.velocity": None, "initial.checkpoint": str(developed.resolve()), "space.order": 6}
        span = {"time.step": 0.25, "time.end": 0.25 * steps, "output.average_from": None}
        run = study.run(CYLINDER, start | span | settings)
        counts = (
            f"{run[key]} {key.replace('_', ' ')}"
            for key in ("steps", "newton_iterations", "linear_iterations", "jacobian_builds")
        )
        print(f"{run['solver']}: {seconds(run['seconds']['solve'])},", ", ".join(counts), flush=True)
        return run["seconds"]["solve"] / run["steps"]

    ours = advance(10, {})
    baseline = {
        "space.method": "dg",
        "linear.operator": "matrix",
        "linear.preconditioner": "ilu",
        "newton.refresh": "iteration",
    }
    theirs = advance(options.baseline_steps, baseline)
    against = f"our BILU DG over {options.baseline_steps} step{'s' * (options.baseline_steps > 1)}"
    targets([speed_up("A step of the cylinder, k = 6", ours, theirs, against, 6)], options)


def million(options):
    """The peak memory of a million unknowns on hexes at k = 4, in a periodic box and round a cylinder."""
    two_steps = {"space.order": 4, "time.step": 0.1, "time.end": 0.2}
    wake = replace(flows.FLOWS["cylinder-3d"], mesh=lambda: benchmark_meshes.cylinder(24, 18, 1.35, 4))
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            "in a periodic box": study.run(TAYLOR_GREEN, two_steps | {"mesh.cells": [12] * 3}),
            "at a wall": study.run(flows.write_case(wake, Path(folder)), two_steps),
        }
    for place, run in runs.items():
        measure = f"Peak memory, {run['unknowns']:,} unknowns {place}"
        peak = run["peak_memory_bytes"]
        targets([[measure, megabytes(peak), "", "", "< 2000 MB", verdict(peak < 2e9)]], options)


def growth(options):
    """Time and memory for each unknown with over ten times the hexes, at the same Courant number."""
    small, large = (
        study.run(TAYLOR_GREEN, {"mesh.cells": [cells] * 3, "time.step": 0.8 / cells, "time.end": 8 / cells})
        for cells in (8, 18)
    )
    for name, cost in (("Time", lambda run: run["seconds"]["solve"]), ("Memory", lambda run: run["peak_memory_bytes"])):
        ratio = cost(large) / large["unknowns"] / (cost(small) / small["unknowns"])
        targets([[f"{name} per unknown, 18³ hexes", "", "8³", f"{ratio:.0%}", "≤ 120%", verdict(ratio <= 1.2)]], options)


def error(options, mach_numbers=work_precision.MACH_NUMBERS):
    """Error against time on the vortex. Mach numbers not asked for keep the results of their last run."""
    kept = {
        mach: study.RESULTS / f"error-against-time-{mach}.json"
        for mach in sorted({*work_precision.MACH_NUMBERS, *map(float, mach_numbers)})
    }
    for mach in map(float, mach_numbers):
        runs = work_precision.sweep(mach, options.reuse_peers)
        kept[mach].write_text(json.dumps(runs))
    sweeps = {mach: json.loads(path.read_text()) for mach, path in kept.items() if path.exists()}
    publish = options.docs and len(sweeps) == len(kept)
    study.publish("error-against-time", work_precision.table(sweeps), publish and STUDIES)
    study.save(work_precision.plot(sweeps), "error-against-time", publish, "profiling/peers")


def main():
    pieces = {piece.__name__: piece for piece in (period, limits, cylinder, million, growth, error)}
    listing = "\n".join(f"  {name:10}{piece.__doc__}" for name, piece in pieces.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"pieces:\n{listing}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pieces", nargs="*", metavar="PIECE", default=list(pieces))
    parser.add_argument("--docs", action="store_true", help=f"write the results into docs/{PAGE} and peers/README.md")
    parser.add_argument("--reuse-peers", action="store_true", help="take the peers' whole periods from the last run")
    parser.add_argument(
        "--cylinder", type=Path, metavar="CHECKPOINT", help="a developed flow (default: run the bundled case)"
    )
    parser.add_argument("--baseline-steps", type=int, default=10, help="steps of the cylinder's slow baseline")
    parser.add_argument("--rounds", type=int, default=3, help="linearisations take the best of this many")
    options = parser.parse_args()
    calls = [word.split(":") for word in options.pieces]
    for name, *values in calls:
        if name not in pieces:
            parser.error(f"no piece is called {name}: choose from {', '.join(pieces)}")
        if values and not pieces[name].__defaults__:
            parser.error(f"{name} has no parts")
    for name, *values in calls:
        pieces[name](options, *[values] * bool(values))


if __name__ == "__main__":
    main()
