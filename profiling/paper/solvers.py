"""Iterations, times and memory of the paper's solvers."""

from itertools import product

import study

from . import published
from .runs import beside

# By the paper's names: the method, the operator, and when the Jacobian is rebuilt.
SOLVERS = {
    "DG": ("dg", "matrix", "iteration"),
    "MF": ("dg", "finite-difference", "iteration"),
    "MFL": ("dg", "finite-difference", "step"),
    "mHDG": ("mixed-hdg", "matrix", "iteration"),
    "pHDG": ("primal-hdg", "matrix", "iteration"),
}
PRECONDITIONERS = {"ilu": "ILU", "multigrid": "MG"}
BASELINE = ("DG", "ilu")
ORDERS, STEPS = (3, 6), (1, 0.1)

# The smoother and its iterations on the levels of order k, 2 and 1.
USUAL_SMOOTHERS = [("block-jacobi", 10), ("block-jacobi", 10), ("ilu", 30)]
STRONG_SMOOTHERS = [("ilu", 3), ("ilu", 3), ("ilu", 400)]

FAMILIES = {
    "regular": {},
    "distorted": {"mesh.distortion": 0.1},
    "graded": {"mesh.grading": "lobatto"},
    "graded and distorted": {"mesh.grading": "lobatto", "mesh.distortion": 0.1},
}


def solver(name, preconditioner, order, subdomains, smoothers=USUAL_SMOOTHERS):
    """The settings of one of the paper's solvers."""
    settings = dict(zip(["space.method", "linear.operator", "newton.refresh"], SOLVERS[name]))
    settings |= {"space.order": order, "linear.preconditioner": preconditioner, "linear.subdomains": subdomains}
    if preconditioner == "ilu":
        return settings | {"linear.restart": 200}
    levels = [{"order": k, "smoother": kind, "iterations": count} for k, (kind, count) in zip((order, 2, 1), smoothers)]
    return settings | {"linear.multigrid.cycle": "full", "linear.multigrid.levels": levels}


def march(runs, case, settings, step, steps, tolerance):
    """The summary of a few steps with a fixed linear tolerance."""
    summary = runs.summary(
        case, settings | {"time.step": step, "time.end": steps * step, "linear.tolerance": tolerance}
    )
    if summary["rejected_steps"]:
        raise RuntimeError(f"{case} had to shorten a step, so its counts are not those of Δt = {step}: {settings}")
    return summary


def vortex(runs, choice, order, step, subdomains):
    return march(runs, "vortex", solver(*choice, order, subdomains), step, 1, 1e-5)


def iterations(summary):
    return summary["linear_iterations"] / summary["linear_solves"]


def seconds(summary):
    return summary["seconds"]["solve"]


def title(choice):
    return f"{choice[0]} {PRECONDITIONERS[choice[1]]}"


def independence(runs):
    """HDG multigrid's iterations on eight families of meshes."""
    steps = 10 if runs.full else 1
    sizes = product(ORDERS, (16, 32, 64, 128)) if runs.full else [(3, 16), (3, 32), (3, 64), (6, 16)]
    rows, most = [], 0
    for (order, cells), shape in product(sizes, ("triangle", "quad")):
        settings = solver("pHDG", "multigrid", order, 1, STRONG_SMOOTHERS) | {
            "mesh.shape": shape,
            "mesh.cells": [cells] * 2,
        }
        counts = [
            iterations(march(runs, "vortex", settings | family, 0.1, steps, 1e-5)) for family in FAMILIES.values()
        ]
        paper = published.MESH_ITERATIONS[shape, cells]
        rows.append([f"{shape}s", order, cells, *(beside(*pair, ".2f") for pair in zip(counts, paper))])
        most = max(most, *counts)
    caption = runs.caption(f"primal HDG, to t = {steps / 10} with Δt = 0.1. The largest mean is {most:.2f}.")
    return caption + study.table(["shape", "k", "cells a side", *FAMILIES], sorted(rows, key=lambda row: row[:3]))


def vortex_rows(runs, quick_subdomains):
    """The order, step and subdomains of each row of a table."""
    for order, step in product(ORDERS, STEPS):
        for subdomains in published.VORTEX_SUBDOMAINS if runs.full else quick_subdomains[order]:
            yield order, step, subdomains


def printed(figures, choice, order, step, subdomains):
    column = figures.get((order, step, *choice))
    return column and column[published.VORTEX_SUBDOMAINS.index(subdomains)]


ASSEMBLED = list(product(("DG", "mHDG", "pHDG"), PRECONDITIONERS))
ASSEMBLED_SUBDOMAINS = {3: published.VORTEX_SUBDOMAINS, 6: (1, 32)}


def vortex_iterations(runs):
    """The vortex's iterations by method, preconditioner and subdomains."""

    def cell(choice, row):
        return beside(iterations(vortex(runs, choice, *row)), printed(published.VORTEX_ITERATIONS, choice, *row), ".1f")

    rows = [[*row, *(cell(choice, row) for choice in ASSEMBLED)] for row in vortex_rows(runs, ASSEMBLED_SUBDOMAINS)]
    caption = runs.caption("one step on 16² quads.")
    return caption + study.table(["k", "Δt", "subdomains", *map(title, ASSEMBLED)], rows)


def speedup_table(runs, choices, quick_subdomains):
    rows = []
    for row in vortex_rows(runs, quick_subdomains):
        baseline = seconds(vortex(runs, BASELINE, *row))
        ours = [baseline / seconds(vortex(runs, choice, *row)) for choice in choices]
        paper = [printed(published.VORTEX_SPEEDUPS, choice, *row) for choice in choices]
        rows.append([*row, f"{baseline:.2f}", *(beside(*pair, ".2f") for pair in zip(ours, paper))])
    caption = runs.caption(f"one step on 16² quads. {runs.hardware()}")
    return caption + study.table(["k", "Δt", "subdomains", f"{title(BASELINE)}, s", *map(title, choices)], rows)


def vortex_times(runs):
    """The vortex's speed-ups by method, preconditioner and subdomains."""
    return speedup_table(runs, [choice for choice in ASSEMBLED if choice != BASELINE], ASSEMBLED_SUBDOMAINS)


def matrix_free(runs):
    """The vortex's speed-ups with matrix-free DG, and with a lagged preconditioner."""
    return speedup_table(runs, list(product(("MF", "MFL"), PRECONDITIONERS)), {3: (1, 32), 6: (1,)})


def memory(runs):
    """The vortex's matrix memory and peak memory by solver."""
    rows = []
    for order, choice in product(ORDERS, product(("DG", "MF", "mHDG", "pHDG"), PRECONDITIONERS)):
        summary, baseline = (vortex(runs, one, order, 0.1, 1) for one in (choice, BASELINE))
        held, peak = summary["matrix_bytes"], summary["peak_memory_bytes"]
        # A quad couples to itself and four neighbours.
        jacobian = 8 * 5 * summary["unknowns"] ** 2 / summary["elements"]
        shares = f"{held / baseline['matrix_bytes']:.0%}", f"{held / jacobian:.0%}"
        rows.append([order, title(choice), f"{held / 1e6:.0f}", *shares, f"{peak / 1e6:.0f}"])
    header = ["k", "solver", "matrices, MB", f"of {title(BASELINE)}'s", "of one DG Jacobian", "peak resident, MB"]
    return runs.caption("16² quads, one subdomain.") + study.table(header, rows)


def body_table(runs, case, starts, order, step, steps):
    """Compares the solvers on a flow round a body. `starts` has the settings for each of the paper's meshes."""

    def measure(mesh, subdomains, *choice):
        settings = starts[mesh] | solver(*choice, order, subdomains) | {"newton.tolerance": 1e-6}
        return march(runs, case, settings, step, steps, 1e-6)

    names, rows = ("DG", "MF", "MFL", "pHDG"), []
    for (mesh, subdomains, preconditioner), (counts, speedups) in published.BODY_SOLVERS.items():
        if mesh not in starts or not (runs.full or subdomains in (1, 64)):
            continue
        baseline = seconds(measure(mesh, subdomains, *BASELINE))
        ours = {name: measure(mesh, subdomains, name, preconditioner) for name in names}
        row = [mesh, subdomains, PRECONDITIONERS[preconditioner]]
        row += [beside(iterations(ours[name]), paper, ".1f") for name, paper in zip(("DG", "pHDG"), counts)]
        row += [f"{seconds(ours['DG']):.1f}"]
        rows.append(
            row + [beside(baseline / seconds(ours[name]), paper, ".2f") for name, paper in zip(names, speedups)]
        )
    caption = runs.caption(f"order {order}, to t = {steps * step} with Δt = {step}. {runs.hardware()}")
    header = ["mesh", "subdomains", "preconditioner", "DG iterations", "pHDG iterations", "DG, s", *names]
    return caption + study.table(header, rows)


def cylinder_solvers(runs):
    """The solvers on the cylinder's developed flow."""
    order, steps = (6, 10) if runs.full else (3, 1)
    start = runs.developed_cylinder() | {"output.average_from": None}
    starts = {f"cylinder, {shape}s": start | {"mesh.shape": shape} for shape in ("quad", "triangle")}
    return body_table(runs, "cylinder", starts, order, 0.25, steps)


def airfoil_solvers(runs):
    """The solvers on the plunging airfoil."""
    order, steps = (6, 40) if runs.full else (3, 1)
    return body_table(runs, "naca-plunge", {"airfoil": runs.steady_airfoil(order)}, order, 0.05, steps)
