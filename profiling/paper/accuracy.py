"""Convergence in space and in time."""

import json
import math

import study

from . import published
from .runs import beside

METHODS = {"DG": "dg", "mixed HDG": "mixed-hdg", "primal HDG": "primal-hdg"}
ERROR_HEADER = [title for name in METHODS for title in (name, "rate")]


def vortex(runs, order, cells, steps, method="primal-hdg"):
    settings = {"space.method": method, "space.order": order, "mesh.cells": [cells, cells], "time.step": 1 / steps}
    return runs.folder("vortex", settings | {"newton.tolerance": 1e-11})


def velocity_error(folder, reference):
    return json.loads(study.call("diff", folder, reference, "--json"))["velocity"]["rms"]


def error_rows(errors, paper):
    """Rows of errors with their rates. Both arguments hold each method's error by resolution."""
    for coarser, resolution in zip([None, *errors], errors):
        row = [resolution]
        for method, error in enumerate(errors[resolution]):
            rate = f"{math.log(errors[coarser][method] / error, resolution / coarser):.2f}" if coarser else ""
            row += [beside(error, paper[resolution][method] / published.ERROR_SCALE, ".2e"), rate]
        yield row


def space(runs):
    """The vortex's error by order and mesh."""
    steps, finest, most_points = (4000, 32, math.inf) if runs.full else (100, 16, 64)
    reference, rows = vortex(runs, 8, finest, steps), []
    for order in range(1, 7):
        paper = {cells: errors for (k, cells), errors in published.SPACE_ERRORS.items() if k == order}
        errors = {
            cells: [velocity_error(vortex(runs, order, cells, steps, method), reference) for method in METHODS.values()]
            for cells in paper
            if cells * (order + 1) <= most_points
        }
        rows += [[order, *row] for row in error_rows(errors, paper)]
    caption = runs.caption(f"{steps} steps, against primal HDG of order 8 on {finest}² cells with the same steps.")
    return caption + study.table(["k", "cells a side", *ERROR_HEADER], rows)


def time(runs):
    """The vortex's error by step."""
    cells, finest = (16, 4000) if runs.full else (8, 1000)
    reference = vortex(runs, 6, cells, finest)
    errors = {
        steps: [velocity_error(vortex(runs, 6, cells, steps, method), reference) for method in METHODS.values()]
        for steps in published.TIME_ERRORS
    }
    caption = runs.caption(f"order 6 on {cells}² cells, against primal HDG with {finest} steps.")
    return caption + study.table(["steps", *ERROR_HEADER], error_rows(errors, published.TIME_ERRORS))


def cylinder_time(runs):
    """The cylinder's mean forces and Strouhal number by step."""
    order, settled, end, smallest = (6, 30, 98, 0) if runs.full else (3, 6, 25, 0.125)
    start = runs.developed_cylinder() | {"space.order": order, "output.average_from": settled, "time.end": end}
    rows = []
    for step, paper in published.CYLINDER.items():
        if step >= smallest:
            wall = runs.summary("cylinder", start | {"time.step": step})["forces"]["wall"]
            ours = wall["mean_cd"], wall["mean_cl"], wall["strouhal"]
            rows.append([step, *map(beside, ours, paper, (".4f", ".1e", ".4f")), wall["periods"]])
    caption = runs.caption(
        f"primal HDG of order {order}, from a developed flow; whole periods in t = {settled} to {end}."
    )
    return caption + study.table(["Δt", "mean Cd", "mean Cl", "St", "periods"], rows)


def airfoil_time(runs):
    """The plunging airfoil's work and impulse by step."""
    order = 6 if runs.full else 3
    start, rows = runs.steady_airfoil(order), []
    for steps, (work, impulse) in published.AIRFOIL.items():
        wall = runs.summary("naca-plunge", start | {"time.step": 2 / steps})["forces"]["wall"]
        rows.append([steps, beside(wall["work"], work, ".4f"), beside(wall["impulse"][1], impulse, ".4f")])
    return runs.caption(f"primal HDG of order {order}.") + study.table(["steps", "work", "impulse"], rows)
