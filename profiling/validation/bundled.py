"""The bundled cases against their references. Each function draws on its axes, and returns rows for the table."""

from pathlib import Path

import numpy

from paper import published

from .results import relative, vanishing, within

PAPER = "the paper"
WORKSHOP = "workshop case C1.3, second-hand"
STEADY_CYLINDER_DRAG = (1.50, 1.54)


def couette(results, axes):
    gamma, mach, prandtl = 1.4, 0.5, 0.72
    velocity, temperature = [], []
    for probe in results.summary["probes"]:
        y = probe["point"][1]
        velocity.append(abs(probe["velocity"][0] - y))
        exact = 1 + (gamma - 1) * mach**2 * prandtl * y * (1 - y) / 2
        temperature.append(abs(gamma * mach**2 * probe["pressure"] / probe["density"] - exact))
    return [
        vanishing("largest error in u at the probes", max(velocity), "exact"),
        vanishing("largest error in T at the probes", max(temperature), "exact"),
        relative("Cd of the fixed wall", results.forces["ymin"]["cd"], 0.2, "exact", ".7f"),
    ]


def cylinder_steady(results, axes):
    return [within("Cd", results.forces["wall"]["cd"], *STEADY_CYLINDER_DRAG, "published values, second-hand")]


def naca_steady(results, axes):
    wall = results.forces["wall"]
    return [
        relative("Cd", wall["cd"], 0.055317, WORKSHOP, ".6f"),
        relative("Cl", wall["cl"], 0.018274, WORKSHOP, ".6f"),
    ]


def cylinder(results, axes):
    wall, history = results.forces["wall"], results.table("history")
    drag, _, strouhal = published.CYLINDER[0.25]
    plot = axes("Cylinder, Re 100", "t", "coefficient")
    plot.plot(history["time"], history["wall.cd"], label="Cd")
    plot.plot(history["time"], history["wall.cl"], label="Cl")
    plot.axhline(drag, color="black", linestyle=":", label="the paper's mean Cd")
    plot.set_ylim(-0.6, 1.7)
    return [
        relative(f"mean Cd over {wall['periods']} periods", wall["mean_cd"], drag, PAPER),
        relative("St", wall["strouhal"], strouhal, PAPER),
    ]


def naca_plunge(results, axes):
    wall, history = results.forces["wall"], results.table("history")
    work, impulse = published.AIRFOIL[80]
    plot = axes("Plunging airfoil", "t", "integral")
    plot.plot(history["time"], history["wall.work"], label="work")
    plot.plot(history["time"], history["wall.impulse_y"], label="impulse")
    plot.plot([2, 2], [work, impulse], "ko", fillstyle="none", label=PAPER)
    return [relative("work", wall["work"], work, PAPER), relative("impulse", wall["impulse"][1], impulse, PAPER)]


def taylor_green(results, axes):
    history, rows = results.table("history"), []
    times, *references = numpy.loadtxt(Path(__file__).with_name("taylor-green-1600.txt"), unpack=True)
    end = history["time"][-1]
    early = history[history["time"] < 4 + 1e-9]
    for column, reference in zip(("kinetic_energy", "enstrophy"), references):
        name, shown = column.replace("_", " "), times < end + 1
        plot = axes("Taylor–Green vortex, Re 1600", "t", name)
        plot.plot(times[shown], reference[shown], "k:", label="spectral, 512³")
        plot.plot(history["time"], history[column], label="schurflow")
        expected = numpy.interp(early["time"], times, reference)
        worst = numpy.argmax(abs(early[column] / expected - 1))
        quantity = f"{name} where furthest off up to t = {early['time'][-1]:g}, at {early['time'][worst]:g}"
        rows.append(relative(quantity, early[column][worst], expected[worst], "spectral, 512³", ".5f"))
    return rows


FLOWS = {
    flow.__name__.replace("_", "-"): flow
    for flow in (couette, cylinder_steady, naca_steady, cylinder, naca_plunge, taylor_green)
}
