#!/usr/bin/env python3
"""Draws the README's 3D flow from the output folder of docs/tutorial-3d.md. It needs the schurflow package."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

import schurflow
import study

Array = NDArray[np.float64]

RADIUS = 0.5
# Its rows point to the right, up, and at the viewer, who stands beside the wake and a little above it.
VIEW = np.array([[0.906, 0, -0.423], [-0.109, 0.966, -0.234], [0.408, 0.259, 0.875]])


def streamlines(flow: schurflow.Simulation, seeds: Array, length: float) -> tuple[Array, Array]:
    """Their segments as [segment, end, axis], and the speed on each, by the midpoint rule in arc length."""
    step = 0.02

    def direction_and_speed(points: Array) -> tuple[Array, Array]:
        velocity = flow.sample(points)["velocity"]
        speed = np.linalg.norm(velocity, axis=1)
        return velocity / speed[:, None], speed

    segments, speeds = [], []
    points = seeds
    for _ in range(round(length / step)):
        direction, speed = direction_and_speed(points + step / 2 * direction_and_speed(points)[0])
        ends = points + step * direction
        segments.append(np.stack([points, ends], axis=1))
        speeds.append(speed)
        points = ends
    return np.concatenate(segments), np.concatenate(speeds)


def ring(x: float, radius: float, count: int) -> Array:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False) + 0.2
    return np.stack([np.full(count, x), radius * np.cos(angles), radius * np.sin(angles)], axis=1)


def depth_of_surface(right: Array, up: Array) -> Array:
    """How far the sphere comes towards the viewer; NaN beside it."""
    squared = RADIUS**2 - right**2 - up**2
    return np.asarray(np.sqrt(np.where(squared > 0, squared, np.nan)))


def main() -> None:
    folder = Path(sys.argv[1])
    flow = schurflow.Simulation(folder / "case.toml")
    flow.restore(folder)
    figure = Figure(figsize=(7, 3))
    axes = figure.subplots()

    right, up = np.meshgrid(*2 * [np.linspace(-RADIUS, RADIUS, 240)])
    surface = np.stack([right, up, depth_of_surface(right, up)], axis=-1).reshape(-1, 3) @ VIEW
    pressure = flow.sample(1.005 * surface)["pressure"] - flow.sample([[-14, 0, 0]])["pressure"]
    extent = (-RADIUS, RADIUS, -RADIUS, RADIUS)
    axes.imshow(2 * pressure.reshape(up.shape), extent=extent, origin="lower", cmap="RdBu_r", vmin=-0.8, vmax=0.8)

    passing = np.concatenate([ring(-1.6, 0.1, 12), ring(-1.6, 0.3, 12)])
    for seeds, length in [(passing, 5.2), (ring(0.8, 0.16, 8), 1.9)]:
        segments, speeds = streamlines(flow, seeds, length)
        segments = segments @ VIEW.T
        across, upward, depth = segments.mean(axis=1).T
        is_seen = np.isfinite(depth) & ~(depth < depth_of_surface(across, upward))
        far_first = np.flatnonzero(is_seen)[np.argsort(depth[is_seen])]
        lines = LineCollection(list(segments[far_first, :, :2]), norm=Normalize(0, 1.1), linewidth=0.9)
        lines.set(array=speeds[far_first], capstyle="round")
        axes.add_collection(lines)
    axes.set(xlim=(-1.5, 2.9), ylim=(-0.95, 0.85), aspect="equal")
    axes.axis("off")
    study.save(figure, "sphere", for_docs=True)


if __name__ == "__main__":
    main()
