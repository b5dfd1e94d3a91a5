#!/usr/bin/env python3
"""Measures three nonlinear flows, and DG's residual, beside PyFR 3.1 on one thread, for docs/performance.md.

PYFR3_PYTHON must name a Python that has pyfr 3.1, and PYFR3_XSMM a shared libxsmm 2.
"""

import argparse
import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import benchmark_meshes
import study

PAGES = {"flows": "performance.md", "residual": "../profiling/peers/README.md"}
Settings = dict[str, object]


@dataclass(frozen=True)
class Flow:
    """Its formulas are written so that both codes read them."""

    mesh: Callable[[], str]
    mach: float
    reynolds: float
    velocity: tuple[str, ...]
    end: float
    pyfr_step: float
    """Within 10% of PyFR's limit of stability."""
    density: str = "1"
    pressure: str = "p_inf"
    has_body: bool = False


VORTICES_PRESSURE = "(p_inf + (cos(2*x) + cos(2*y))*(cos(2*z) + 2)/16)"
RAMP = "tanh(4*(sqrt(x*x + y*y) - 0.5))"
KICK = f"exp(-(x - 1.5)*(x - 1.5) - y*y)*{RAMP}"
TAYLOR_GREEN = Flow(
    mesh=partial(benchmark_meshes.box, "hex", 8),
    mach=0.1,
    reynolds=1600,
    velocity=("sin(x)*cos(y)*cos(z)", "-cos(x)*sin(y)*cos(z)", "0"),
    density=f"{VORTICES_PRESSURE}/p_inf",
    pressure=VORTICES_PRESSURE,
    end=2,
    pyfr_step=0.0062,
)
CYLINDER = Flow(
    mesh=partial(benchmark_meshes.cylinder, 32, 24, 1.23),
    mach=0.2,
    reynolds=200,
    velocity=(RAMP, f"0.5*{KICK}"),
    has_body=True,
    end=6,
    pyfr_step=1.04e-3,
)
FLOWS = {
    "taylor-green": TAYLOR_GREEN,
    "cylinder-2d": CYLINDER,
    "cylinder-3d": replace(
        CYLINDER,
        mesh=partial(benchmark_meshes.cylinder, 16, 12, 1.6, 3),
        velocity=(*CYLINDER.velocity, f"0.2*sin(2*pi*z)*{KICK}"),
        end=2,
        pyfr_step=1.29e-3,
    ),
}
BOXES = {"quad": 32, "hex": 8, "prism": 6, "tet": 5}
"""The cells along each side of the residual's meshes."""


def write_case(flow: Flow, folder: Path) -> Path:
    (folder / "mesh.msh").write_text(flow.mesh())
    sections: Settings = {
        "mesh": {"file": "mesh.msh"},
        "flow": {"mach": flow.mach, "reynolds": flow.reynolds},
        "initial": {"density": flow.density, "velocity": flow.velocity, "pressure": flow.pressure},
        "boundary": {"wall": {"kind": "wall"}, "farfield": {"kind": "farfield"}} if flow.has_body else {},
        "space": {"order": 3},
        "time": {"step": 0.1, "end": flow.end},
        "newton": {"tolerance": 1e-6},
    }
    case = folder / "case.toml"
    case.write_text("".join(f"{name} = {study.toml(section)}\n" for name, section in sections.items()))
    return case


def pyfr(task: str, flow: Flow, folder: Path, *arguments: str) -> dict[str, float]:
    """What PyFR's driver reports of the flow that `write_case` left in the folder."""
    initial = {"rho": flow.density, "p": flow.pressure} | dict(zip("uvw", flow.velocity, strict=False))
    command = [os.environ["PYFR3_PYTHON"], str(study.ROOT / "profiling/peers/pyfr_flows.py"), task]
    command += [str(folder / "mesh.msh"), f"--mach={flow.mach}", f"--reynolds={flow.reynolds}"]
    command += [f"--initial={json.dumps(initial)}", *arguments]
    variables = {"PYFR_XSMM_LIBRARY_PATH": os.environ["PYFR3_XSMM"], "OMPI_MCA_btl": "self", "OMPI_MCA_pml": "ob1"}
    done = subprocess.run(command, env=os.environ | variables, stdout=subprocess.PIPE, text=True, check=True)
    report: dict[str, float] = json.loads(done.stdout.splitlines()[-1])
    return report


def seconds_per_unit_time(case: Path, settings: Settings) -> float:
    summary = study.run(case, settings)
    return float(summary["seconds"]["solve"] / summary["time"])


def flows(folder: Path, rounds: int) -> str:
    """The default solver and the explicit scheme."""
    rows = []
    for name, flow in FLOWS.items():
        case = write_case(flow, folder)
        explicit: Settings = {"time": {"scheme": "explicit", "end": 100 * flow.pyfr_step}}
        turns = [
            (
                pyfr("steps", flow, folder, f"--step={flow.pyfr_step}")["seconds_per_unit_time"],
                seconds_per_unit_time(case, {}),
                seconds_per_unit_time(case, explicit),
            )
            for _ in range(rounds)
        ]
        theirs, *ours = map(min, zip(*turns, strict=True))
        rows.append([f"`{name}`", f"{theirs:.3g} s", *(f"{time:.3g} s, **{theirs / time:.2f}×**" for time in ours)])
    return str(study.table(["Flow", "PyFR 3.1", "Default solver", "Explicit scheme"], rows))


def residual(folder: Path, rounds: int) -> str:
    """DG's residual of the Navier-Stokes equations, for each solution point."""
    plane = replace(TAYLOR_GREEN, velocity=("sin(x)*cos(y)", "-cos(x)*sin(y)"), density="1", pressure="p_inf")
    rows = []
    for shape, cells in BOXES.items():
        flow = replace(plane if shape == "quad" else TAYLOR_GREEN, mesh=partial(benchmark_meshes.box, shape, cells))
        case = write_case(flow, folder)
        for order in (3, 4):
            # The preconditioner plays no part in the residual; this one is the quickest to set up.
            settings = {"space": {"method": "dg", "order": order}, "linear.preconditioner": "tensor"}
            turns = [
                (pyfr("residual", flow, folder, f"--order={order}"), study.bench(case, settings)) for _ in range(rounds)
            ]
            points = turns[0][0]["points"]
            theirs, ours = (min(run["residual_seconds"] for run in runs) for runs in zip(*turns, strict=True))
            times = [f"{1e9 * time / points:.0f} ns" for time in (theirs, ours)]
            rows.append([shape, order, f"{points:,}", *times, f"**{theirs / ours:.2f}×**"])
    return str(study.table(["Shape", "Order", "Points", "PyFR 3.1", "schurflow", "Speed"], rows))


def main() -> None:
    pieces = {piece.__name__: piece for piece in (flows, residual)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pieces", nargs="*", metavar="PIECE", help=f"of {', '.join(pieces)}; by default all")
    parser.add_argument("--docs", action="store_true", help="write the results into their pages")
    parser.add_argument("--rounds", type=int, default=3, help="the codes take turns, and each one's best counts")
    options = parser.parse_args()
    if not set(options.pieces) <= set(pieces):
        parser.error(f"the pieces are {', '.join(pieces)}")
    if not {"PYFR3_PYTHON", "PYFR3_XSMM"} <= set(os.environ):
        parser.error("set PYFR3_PYTHON to a Python that has pyfr 3.1, and PYFR3_XSMM to a shared libxsmm 2")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.pieces or pieces:
            study.publish(name, pieces[name](Path(scratch), options.rounds), options.docs and PAGES[name])


if __name__ == "__main__":
    main()
