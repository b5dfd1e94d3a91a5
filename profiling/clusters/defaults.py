"""How the default solver takes to threads and ranks."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import study

from . import problems
from .lab import Lab, Launch, median_seconds, solve_seconds, with_quartiles
from .problems import Problem
from .scaling import speedups

RANKS = (1, 4, 16, 64)


def summary(lab: Lab, problem: Problem, launch: Any, turn: int = 0) -> dict[str, Any]:
    result: dict[str, Any] = lab.run(problem.settings, launch, turn, problem.case)
    return result


def separate_runs(lab: Lab, problem: Problem, turn: int) -> dict[str, Any]:
    """The slowest of a one-thread run on every core at once. They share only the machine, so they show its limit."""

    def measurement() -> Any:
        settings = problem.settings | {"runtime.pin": "none"}
        with ThreadPoolExecutor(lab.cores) as pool:
            return max(pool.map(lambda _: study.run(problem.case, settings), range(lab.cores)), key=solve_seconds)

    result: dict[str, Any] = lab.measure(["separate", problem.case, problem.settings, turn], measurement)
    return result


def efficiency(lab: Lab) -> None:
    """the default solver on threads and on ranks, against one core"""
    launches = lab.launches()
    cases = {
        "steady airfoil": problems.airfoil(4),
        "`cylinder-2d`": problems.cylinder(2, end=3),
        "`cylinder-3d`": problems.cylinder(3, end=0.3),
    }
    rows = []
    for name, problem in cases.items():
        trials = [partial(summary, lab, problem, launch) for launch in launches]
        trials.append(partial(separate_runs, lab, problem))
        alone, *others, separate = lab.in_turns(lambda trial, turn: trial(turn), [[trial] for trial in trials])
        shares = [speedups(alone, runs, launch.cores) for runs, launch in zip(others, launches[1:], strict=True)]
        shares.append(speedups(alone, separate, 1))
        cells = (with_quartiles(values, "{:.2f}".format) for values in shares)
        rows.append([name, f"{alone[0]['elements']:,}", f"{median_seconds(alone):.2f} s", *cells])
    lab.publish("efficiency", ["Ranks × threads", "Elements", *launches, "Separate runs"], rows)


def linear_iterations(lab: Lab, problem: Problem, ranks: int) -> float:
    """In each solve, on average. The ranks need no cores of their own."""
    run = summary(lab, problem | {"runtime.pin": "none"}, Launch(ranks, bound=False))
    return float(run["linear_iterations"] / run["linear_solves"])


def iterations(lab: Lab) -> None:
    """linear iterations on 1 to 64 ranks, however few the cores"""
    steady_cylinder = {"space.order": 1, "time": {"scheme": "steady"}, "flow.reynolds": 20}
    cases = {
        "2D, steady: airfoil, `direct`": problems.airfoil(2),
        "2D, steady: airfoil, with `multigrid` set": problems.airfoil(2) | {"linear.preconditioner": "multigrid"},
        "2D, unsteady: vortex, `ilu`": problems.vortices(),
        "3D, steady: cylinder at Reynolds 20": Problem(problems.cylinder(3, end=1).case, steady_cylinder),
        "3D, unsteady: cylinder, `tensor`": problems.cylinder(3, end=0.1) | {"space.order": 2},
        "3D, unsteady: Taylor–Green, `tensor`": problems.taylor_green(),
    }
    rows = [
        [name, *(f"{linear_iterations(lab, problem, ranks):.1f}" for ranks in RANKS)] for name, problem in cases.items()
    ]
    lab.publish("iterations", ["Iterations per solve, on ranks", *RANKS], rows)
