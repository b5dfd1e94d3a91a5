"""A cylinder on a spring, shaken across the stream by its own vortices. The plot needs matplotlib.

Python moves the body and schurflow the fluid, in turns. Each step gives the mesh a parabola that continues its place
and velocity, so the solver keeps its Jacobian.
"""

import argparse
import math
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

import schurflow

STEP = 0.1
# Ten times the mass of the fluid that the cylinder displaces. A body about as light as that fluid needs iterations
# between the two solvers within each step.
MASS = 10 * math.pi / 4
# Near the period at which a fixed cylinder sheds, so that the two lock in.
PERIOD = 5.5
STIFFNESS = MASS * (2 * math.pi / PERIOD) ** 2

CYLINDER = {
    "mesh": {"generator": "cylinder", "cells": [20, 18], "farfield": 30},
    "flow": {"mach": 0.2, "reynolds": 100},
    # A cross-flow in the near wake breaks the symmetry.
    "initial": {"velocity": [1, "0.5*exp(-(x - 1.5)^2 - y^2)"]},
    "boundary": {"wall": {"kind": "wall"}, "farfield": {"kind": "farfield"}},
    "motion": {"translation": [0, 0]},
    "time": {"step": STEP},
    "newton": {"tolerance": 1e-6},
}


@dataclass
class Body:
    height: float = 0.0
    velocity: float = 0.0

    def energy(self) -> float:
        return (MASS * self.velocity**2 + STIFFNESS * self.height**2) / 2


def couple(flow: schurflow.Simulation, body: Body) -> tuple[list[float], list[float]]:
    """Advances both to the flow's end. Returns the time and the body's height after each step."""
    times, heights = [], []
    impulse = lift = earlier_lift = 0.0
    while not flow.finished:
        # The mean lift is extrapolated from the last two steps, and the spring acts at the mean of this one's ends.
        # Both are of second order, and the spring alone would keep its energy exactly.
        force = 2 * lift - earlier_lift - STIFFNESS * (body.height + body.velocity * STEP / 2)
        acceleration = force / (MASS + STIFFNESS * STEP**2 / 4)
        elapsed = f"(t - {flow.time})"
        path = f"{body.height} + {body.velocity}*{elapsed} + {acceleration / 2}*{elapsed}^2"
        flow.set({"motion.translation": [0, path]})
        flow.step()

        body.height += body.velocity * STEP + acceleration * STEP**2 / 2
        body.velocity += acceleration * STEP
        earlier_impulse, impulse = impulse, float(flow.forces["wall"]["impulse"][1])
        earlier_lift, lift = lift, (impulse - earlier_impulse) / STEP
        times.append(flow.time)
        heights.append(body.height)
    return times, heights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--order", type=int, default=2)
    parser.add_argument("--plot", type=Path, default="spring.png")
    options = parser.parse_args()
    flow = schurflow.Simulation(CYLINDER, overrides={"space.order": options.order, "time.end": options.steps * STEP})
    body = Body()
    times, heights = couple(flow, body)
    print(f"largest height, in diameters: {max(map(abs, heights)):.3f}")
    print(f"energy of the body: {body.energy():.5g}")
    print(f"work of the fluid on it: {flow.forces['wall']['work']:.5g}")

    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(times, heights)
    axes.set(xlabel="time", ylabel="height, diameters")
    figure.savefig(options.plot)


if __name__ == "__main__":
    main()
