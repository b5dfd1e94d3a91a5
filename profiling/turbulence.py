#!/usr/bin/env python3
"""Sets the bundled turbulent and shocked flows beside their references. Needs numpy and matplotlib."""

import argparse
import math
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import study
from validation.results import HEADER, Results, relative

Row = list[Any]

REFERENCES = tomllib.loads((Path(__file__).parent / "validation/turbulent-references.toml").read_text())
NASA = "NASA's Turbulence Modeling Resource"
THEIRS: dict[str, Any] = {"color": "black", "marker": "o", "fillstyle": "none", "linestyle": "none", "label": "CFL3D"}

# NASA's plate is twice as long as ours, and its figures are extrapolated to a fine mesh.
PLATE_DRAG = 0.002859
PLATE_FRICTION = 0.0027056
PLATE_REYNOLDS = 1e7
STATION = 0.970084 / 2
HEIGHTS = numpy.logspace(-6.2, -1.5, 100)

ANGLES = (0, 5, 10, 15)
REFINEMENTS = (0.5, 0.7, 1, 1.4, 2)


@dataclass(frozen=True)
class Runs:
    """Runs each flow once, and keeps its results."""

    folder: Path
    threads: int

    def of(self, case: str, label: str = "", settings: dict[str, Any] | None = None) -> Results:
        return Results(self.folder / f"{case}{label}", study.case(case), settings or {}, self.threads)


def plate(runs: Runs, friction_plot: Axes, profile_plot: Axes) -> list[Row]:
    results = runs.of("flat-plate", settings={"output.probes": [[STATION, height] for height in HEIGHTS]})
    surface = numpy.sort(results.table("surface"), order="x")
    their_x, their_friction = numpy.transpose(REFERENCES["plate_friction"])
    friction_plot.set(title="Flat plate, Re 10⁷", xlabel="x / L", ylabel="Cf", ylim=(0.002, 0.005))
    friction_plot.plot(surface["x"], surface["cf"], label="schurflow")
    friction_plot.plot(their_x / 2, their_friction, **THEIRS)

    friction = float(numpy.interp(STATION, surface["x"], surface["cf"]))
    probes = results.summary["probes"]
    wall_density = probes[0]["density"]
    friction_velocity = math.sqrt(friction / (2 * wall_density))
    # The pressure is the free stream's, and the wall is within 1% of its temperature.
    wall_viscosity = wall_density**-0.77 / (wall_density * PLATE_REYNOLDS)
    velocities = numpy.array([probe["velocity"][0] for probe in probes])
    their_logarithms, their_velocities = numpy.transpose(REFERENCES["plate_profile"])
    profile_plot.set(title="Flat plate, x = 0.485 L", xlabel="y⁺", ylabel="u⁺", xscale="log")
    profile_plot.plot(HEIGHTS * friction_velocity / wall_viscosity, velocities / friction_velocity, label="schurflow")
    profile_plot.plot(10**their_logarithms, their_velocities, **THEIRS)
    return [
        ["`flat-plate`", *relative("Cd", results.forces["wall"]["cd"], PLATE_DRAG, NASA, ".6f")],
        ["`flat-plate`", *relative("Cf at 0.485 L", friction, PLATE_FRICTION, NASA, ".7f")],
    ]


def drag_error(runs: Runs, plot: Axes) -> None:
    plot.set(title="Flat plate, by order", xlabel="unknowns", ylabel="relative error of Cd", xscale="log", yscale="log")
    for order in range(1, 5):
        settings = [{"space.order": order, "mesh.refinement": refinement} for refinement in REFINEMENTS]
        meshes = [runs.of("flat-plate", f"-{order}-{each['mesh.refinement']}", each) for each in settings]
        errors = [abs(results.forces["wall"]["cd"] / PLATE_DRAG - 1) for results in meshes]
        plot.plot([results.summary["unknowns"] for results in meshes], errors, ".-", label=f"order {order}")
    plot.axhline(0.5e-6 / PLATE_DRAG, color="black", linestyle=":", label="the reference's last digit")


def turbulent_airfoil(runs: Runs, pressure_plot: Axes, polar_plot: Axes) -> list[Row]:
    polar = {angle: runs.of("naca-turbulent", f"-{angle}", {"flow.angle_of_attack": angle}) for angle in ANGLES}
    surface = polar[10].table("surface")
    pressure_plot.set(title="NACA 0012, Re 6·10⁶, 10°", xlabel="x", ylabel="Cp", ylim=(1.5, -6))
    pressure_plot.plot(surface["x"], surface["cp"], ".", markersize=3, label="schurflow")
    pressure_plot.plot(*numpy.transpose(REFERENCES["airfoil_pressure"]), **THEIRS)

    walls = {angle: results.forces["wall"] for angle, results in polar.items()}
    _, their_lift, their_drag = numpy.transpose(REFERENCES["airfoil_polar"])
    polar_plot.set(title="NACA 0012, Re 6·10⁶, 0° to 15°", xlabel="Cd", ylabel="Cl")
    drags = [wall["cd"] for wall in walls.values()]
    polar_plot.plot(drags, [wall["cl"] for wall in walls.values()], ".-", label="schurflow")
    polar_plot.plot(their_drag, their_lift, **THEIRS)

    rows = []
    for angle, lift, drag in REFERENCES["airfoil_polar"]:
        if lift:
            rows.append(relative(f"Cl at {angle}°", walls[angle]["cl"], lift, "CFL3D on 897 × 257"))
        rows.append(relative(f"Cd at {angle}°", walls[angle]["cd"], drag, "CFL3D on 897 × 257", ".5f"))
    return [["`naca-turbulent`", *row] for row in rows]


def transonic_airfoil(runs: Runs, plot: Axes) -> list[Row]:
    results = runs.of("naca-transonic")
    surface = results.table("surface")
    plot.set(title="NACA 0012, Euler, Mach 0.8, 1.25°", xlabel="x", ylabel="Cp", ylim=(1.3, -1.3))
    plot.plot(surface["x"], surface["cp"], ".", markersize=3, label="schurflow")
    wall = results.forces["wall"]
    source = "Vassberg and Jameson, second-hand"
    return [
        ["`naca-transonic`", *relative("Cl", wall["cl"], 0.352, source)],
        ["`naca-transonic`", *relative("Cd", wall["cd"], 0.02256, source, ".5f")],
    ]


def sod_density(x: float) -> float:
    """The exact solution at t = 0.2."""
    sound = math.sqrt(1.4)
    speed = (x - 0.5) / 0.2
    if speed < -0.070273:
        return float(min(1, (5 - speed / sound) / 6) ** 5)
    return 0.426319 if speed < 0.927453 else 0.265574 if speed < 1.752156 else 0.125


def shock_tube(runs: Runs, plot: Axes) -> list[Row]:
    places = (numpy.arange(400) + 0.5) / 400
    results = runs.of("shock-tube", settings={"output.probes": [[x, 0.005] for x in places]})
    ours = numpy.array([probe["density"] for probe in results.summary["probes"]])
    exact = numpy.array([sod_density(x) for x in places])
    plot.set(title="Sod's tube, 100 elements", xlabel="x", ylabel="density")
    plot.plot(places, ours, label="schurflow")
    plot.plot(places, exact, "k:", label="exact")
    return [["`shock-tube`", "mean error of the density", f"{abs(ours - exact).mean():.4f}", 0, "", "exact"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=study.RESULTS / "turbulence", help="keeps and reuses the runs")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--docs", action="store_true", help="also write into docs/validation.md and docs/pictures")
    options = parser.parse_args()
    runs = Runs(options.runs, options.threads)

    figure = Figure(figsize=(10, 13), layout="constrained")
    plots = figure.subplot_mosaic("ab;cd;ee;fg")
    rows = plate(runs, plots["a"], plots["b"]) + turbulent_airfoil(runs, plots["c"], plots["d"])
    drag_error(runs, plots["e"])
    rows += transonic_airfoil(runs, plots["f"]) + shock_tube(runs, plots["g"])
    for plot in plots.values():
        plot.legend()
        plot.grid(alpha=0.3)
    study.publish("turbulence-and-shocks", study.table(HEADER, rows), "validation.md" if options.docs else None)
    study.save(figure, "turbulence-and-shocks", options.docs)


if __name__ == "__main__":
    main()
