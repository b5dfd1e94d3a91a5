"""A model of the default solver on one node of 64 cores, and on 64 such nodes.

Traces of real runs are replayed on simulated workers: one rank's for the node, and two ranks' for the cluster, each
with a node's share of the mesh. The linear solves then grow by the iterations measured on 64 real ranks.
"""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import study

from . import problems, recording
from .defaults import linear_iterations, summary
from .lab import Lab, Launch, percent, solve_seconds
from .problems import Problem
from .recording import Run
from .replay import Machine, replay

CORES = 64
NODES = 64
SATURATING_CORES = 16
"""Of a node's cores, as many as use up its memory bandwidth when they stream."""

ADDED_LATENCY = 3e-4
"""In one of the checks."""


def record(problem: Problem, ranks: int) -> list[list[Run]]:
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder) / "trace.json"
        study.run(problem.case, problem.settings, "--trace", trace, **Launch(ranks).options)
        return recording.read(trace)


def on_a_node(problem: Problem) -> list[float]:
    """The seconds on one core, and on a node with bandwidth to spare and without."""
    trace = record(problem, 1)
    machines = [Machine(), Machine(CORES), Machine(CORES, SATURATING_CORES)]
    return [replay(trace, machine).seconds for machine in machines]


def on_a_cluster(lab: Lab, row: Callable[[int], Problem], dimension: int) -> list[float]:
    """The same for all nodes, each with the share of one of two ranks and with a thread that only communicates."""
    growth = linear_iterations(lab, row(1), NODES) / linear_iterations(lab, row(1), 1)
    microseconds, gigabytes = lab.options.network
    # A recorded rank has neighbours along one axis, and a real one along all.
    network = Machine(CORES - 1, ranks=NODES, latency=1e-6 * microseconds, bandwidth=1e9 * gigabytes / dimension)
    trace = record(row(2), 2)
    outcomes = [replay(trace, machine) for machine in (network, replace(network, saturating_workers=SATURATING_CORES))]
    seconds = [outcome.seconds + (max(growth, 1) - 1) * outcome.in_linear_solves for outcome in outcomes]
    return [replay(trace, Machine()).seconds, *seconds]


def model(lab: Lab) -> None:
    """a model of 64 and 4096 cores, from replayed traces and measured iterations"""
    lab.need_cores(2)
    cases: list[tuple[str, int, Callable[[], list[float]]]] = [
        ("2D, steady: airfoil", CORES, lambda: on_a_node(problems.airfoil(4))),
        ("2D, unsteady: 4096 quads", CORES, lambda: on_a_node(problems.vortices())),
        ("3D, unsteady: 4096 hexes", CORES, lambda: on_a_node(problems.taylor_green())),
        ("2D, unsteady: 262,144 quads", CORES * NODES, lambda: on_a_cluster(lab, problems.vortices, 2)),
        ("3D, unsteady: 262,144 hexes", CORES * NODES, lambda: on_a_cluster(lab, problems.taylor_green, 3)),
    ]
    rows = []
    for name, cores, predict in cases:
        alone, *together = lab.measure(["model", name, lab.options.network], predict)
        rows.append([name, cores, *(f"{alone / seconds / CORES:.2f}" for seconds in together)])
    header = ["Model", "Cores", "Efficiency, with bandwidth to spare", f"If {SATURATING_CORES} cores use it up"]
    lab.publish("scaling-model", header, rows)


def model_check(lab: Lab) -> None:
    """the model against two real threads, and two real ranks with latency"""
    lab.need_cores(2)
    late = {"runtime.latency": ADDED_LATENCY}

    def turn(problem: Problem, number: int) -> list[float]:
        def seconds(launch: Any, settings: dict[str, float]) -> float:
            return float(solve_seconds(summary(lab, problem | settings, launch, number)))

        def predict() -> list[float]:
            return [
                replay(record(problem, 1), Machine(workers=2)).seconds,
                replay(record(problem, 2), Machine(latency=ADDED_LATENCY)).seconds,
            ]

        threads, ranks = lab.measure(["prediction", problem, number], predict)
        return [threads / seconds(Launch(1, 2), {}) - 1, ranks / seconds(Launch(2), late) - 1]

    cases = {"2D: 4096 quads": problems.vortices(), "3D: 1728 hexes": problems.taylor_green(cells=12)}
    results = lab.in_turns(turn, [(problem,) for problem in cases.values()], most=3)
    rows = [
        [name, *(percent(median(errors), signed=True) for errors in zip(*turns, strict=True))]
        for name, turns in zip(cases, results, strict=True)
    ]
    lab.publish("model-check", ["The model's error in time", "Two threads", "Two ranks, with 0.3 ms of latency"], rows)
