"""The cases on which the default solver is studied. None of them sets a solver."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import flows
import study

Settings = dict[str, Any]


@dataclass(frozen=True)
class Problem:
    case: Path
    settings: Settings = field(default_factory=dict)

    def __or__(self, settings: Settings) -> "Problem":
        return replace(self, settings=self.settings | settings)


def airfoil(order: int) -> Problem:
    return Problem(study.case("naca-steady"), {"space.order": order})


def cylinder(dimension: int, end: float) -> Problem:
    """One of the flows of `flows.py`."""
    name = f"cylinder-{dimension}d"
    folder = study.RESULTS / name
    folder.mkdir(parents=True, exist_ok=True)
    return Problem(flows.write_case(flows.FLOWS[name], folder), {"time.end": end})


def vortices(count: int = 1, steps: int = 2) -> Problem:
    """A row of vortices, each on 4096 quads."""
    step = 0.00625
    row = {"mesh.cells": [64 * count, 64], "mesh.upper": [count, 1], "define.dx": "(x - floor(x) - 0.5)/radius"}
    time = {"time.step": step, "time.end": steps * step, "output.fields_every": None}
    return Problem(study.case("vortex"), row | time | {"space.order": 3})


def taylor_green(count: int = 1, cells: int = 16) -> Problem:
    """One step on a row of periods, each a cube of hexes."""
    row = {"mesh.cells": [cells * count, cells, cells], "mesh.upper": [(2 * count - 1) * math.pi, math.pi, math.pi]}
    return Problem(study.case("taylor-green"), row | {"time.end": 0.05, "output.integrals": False})
