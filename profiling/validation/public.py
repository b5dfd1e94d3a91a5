"""Flows on other projects' meshes. The case files beside this one say where each mesh is from."""

import math
import tomllib
from pathlib import Path

import numpy

from .bundled import STEADY_CYLINDER_DRAG
from .results import relative, vanishing, within

PLATE_LENGTH, PLATE_REYNOLDS = 0.3048, 1e6

# The velocity profile is taken at this x, and at these values of Blasius's y / sqrt(nu x / U).
STATION, HEIGHTS = 0.8 * PLATE_LENGTH, numpy.linspace(0.25, 7, 28)

# The curvature of Blasius's stream function at the wall.
WALL_CURVATURE = 0.332057336


def case(name, meshes):
    """A flow's case file, and the settings that complete it."""
    path = Path(__file__).with_name(f"{name}.toml")
    settings = {"mesh.file": str(meshes.resolve() / tomllib.loads(path.read_text())["mesh"]["file"])}
    if name == "flat-plate":
        thickness = math.sqrt(STATION * PLATE_LENGTH / PLATE_REYNOLDS)
        settings["output.probes"] = [[STATION, height * thickness] for height in HEIGHTS]
    return path, settings


def blasius(heights, step=1e-3):
    """The velocity f' of f''' + f f''/2 = 0, by the midpoint rule."""

    def slope(f):
        return numpy.array([f[1], f[2], -f[0] * f[2] / 2])

    grid, states = numpy.arange(0, max(heights) + step, step), [numpy.array([0, 0, WALL_CURVATURE])]
    for _ in grid[1:]:
        states.append(states[-1] + step * slope(states[-1] + step / 2 * slope(states[-1])))
    return numpy.interp(heights, grid, [state[1] for state in states])


def flat_plate(results, axes):
    surface = numpy.sort(results.table("surface"), order="x")
    x = surface["x"] / PLATE_LENGTH
    friction = 2 * WALL_CURVATURE / numpy.sqrt(PLATE_REYNOLDS * x)
    plot = axes("Flat plate, Re 10⁶", "x / L", "Cf")
    plot.loglog(x, surface["cf"], ".", label="schurflow")
    plot.loglog(x, friction, "k:", label="Blasius")

    velocity, exact = numpy.array([probe["velocity"][0] for probe in results.summary["probes"]]), blasius(HEIGHTS)
    plot = axes("Flat plate, x = 0.8 L", "u", "y √(U / νx)")
    plot.plot(velocity, HEIGHTS, ".", label="schurflow")
    plot.plot(exact, HEIGHTS, "k:", label="Blasius")

    worst = numpy.argmax(abs(surface["cf"] / friction - 1) * (x > 0.1))
    drag = 4 * WALL_CURVATURE / math.sqrt(PLATE_REYNOLDS)
    return [
        relative("Cd", results.forces["wall"]["cd"], drag, "Blasius", ".6f"),
        relative("Cf where furthest off past 0.1 L", surface["cf"][worst], friction[worst], "Blasius", ".6f"),
        vanishing("largest error in u at 0.8 L", max(abs(velocity - exact)), "Blasius"),
    ]


def euler_airfoil(results, axes):
    gamma, mach = 1.4, 0.5
    surface, airfoil = results.table("surface"), results.forces["airfoil"]
    stagnation = ((1 + (gamma - 1) / 2 * mach**2) ** (gamma / (gamma - 1)) - 1) / (gamma * mach**2 / 2)
    plot = axes("NACA 0012, Euler, Mach 0.5, 2°", "x", "Cp")
    plot.plot(surface["x"], surface["cp"], ".", markersize=3, label="schurflow")
    plot.axhline(stagnation, color="black", linestyle=":", label="isentropic stagnation")
    plot.invert_yaxis()
    return [
        vanishing("Cd", airfoil["cd"], "exact, if unbounded"),
        relative("highest Cp", max(surface["cp"]), stagnation, "isentropic stagnation"),
        ["Cl", f"{airfoil['cl']:.4f}", "", "", ""],
    ]


def confined_cylinder(results, axes):
    surface, wall = results.table("surface"), results.forces["wall"]
    angle = numpy.degrees(numpy.arctan2(abs(surface["y"]), -surface["x"]))
    plot = axes("Cylinder, Re 40", "degrees from the front", "coefficient")
    for column in ("cp", "cf"):
        plot.plot(angle, surface[column], ".", label=column.capitalize())
    return [
        within("Cd", wall["cd"], *STEADY_CYLINDER_DRAG, "published values, if unbounded"),
        vanishing("Cl", wall["cl"], "symmetry"),
    ]


FLOWS = {flow.__name__.replace("_", "-"): flow for flow in (flat_plate, euler_airfoil, confined_cylinder)}
