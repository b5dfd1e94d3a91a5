"""The polar of a NACA 2412 in laminar flow, each point starting from the last. It needs matplotlib."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import schurflow

AIRFOIL = {
    "mesh": {"generator": "naca", "profile": "2412", "shape": "quad"},
    "flow": {"mach": 0.3, "reynolds": 500, "moment_centre": [0.25, 0]},
    "boundary": {"wall": {"kind": "wall"}, "farfield": {"kind": "farfield"}},
    "time": {"scheme": "steady"},
}


def polar(angles: list[float], order: int) -> tuple[list[float], list[float]]:
    """The lift and the drag coefficient at each angle of attack."""
    flow = schurflow.Simulation(AIRFOIL, overrides={"space.order": order, "flow.angle_of_attack": angles[0]})
    lifts, drags = [], []
    for angle in angles:
        flow.set({"flow.angle_of_attack": angle})
        flow.solve()
        wall = flow.forces["wall"]
        print(f"{angle:5.1f}°  cl {wall['cl']:8.5f}  cd {wall['cd']:.5f}  cm {wall['cm']:8.5f}")
        lifts.append(wall["cl"])
        drags.append(wall["cd"])
    return lifts, drags


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--angles", type=float, nargs="+", default=[-4, -2, 0, 2, 4, 6, 8], metavar="DEGREES")
    parser.add_argument("--order", type=int, default=3)
    parser.add_argument("--plot", type=Path, default="polar.png")
    options = parser.parse_args()
    lifts, drags = polar(options.angles, options.order)

    figure = Figure(figsize=(8, 3.5), layout="constrained")
    against_angle, against_drag = figure.subplots(1, 2, sharey=True)
    against_angle.plot(options.angles, lifts, "o-")
    against_angle.set(xlabel="angle of attack, degrees", ylabel="lift coefficient")
    against_drag.plot(drags, lifts, "o-")
    against_drag.set(xlabel="drag coefficient")
    figure.savefig(options.plot)


if __name__ == "__main__":
    main()
