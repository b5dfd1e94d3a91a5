#!/usr/bin/env python3
"""Draws one of the README's plane pictures from a bundled case's output folder. Needs vtk and matplotlib."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import vtk
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from vtk.util.numpy_support import vtk_to_numpy

import study


@dataclass(frozen=True)
class View:
    quantity: str
    colours: str
    values: tuple[float, float]
    x: tuple[float, float]
    y: tuple[float, float]


VIEWS = {
    "cylinder": View("vorticity", "RdBu_r", (-2, 2), (-2, 20), (-3, 3)),
    "naca-transonic": View("mach", "RdYlBu_r", (0.55, 1.4), (-0.4, 1.55), (-0.45, 0.85)),
    "naca-turbulent": View("eddy_viscosity", "magma_r", (0, 1500), (-0.15, 1.8), (-0.55, 0.75)),
}


def draw(view: View, folder: Path) -> Figure:
    reader = vtk.vtkXMLUnstructuredGridReader(file_name=str(max(folder.rglob("step-*.vtu"))))
    surface = vtk.vtkDataSetSurfaceFilter(input_connection=reader.output_port, nonlinear_subdivision_level=3)
    triangles = vtk.vtkTriangleFilter(input_connection=surface.output_port)
    triangles.Update()
    points = vtk_to_numpy(triangles.output.points.data)
    corners = vtk_to_numpy(triangles.output.polys.connectivity_array).reshape(-1, 3)
    values = vtk_to_numpy(triangles.output.GetPointData().GetArray(view.quantity))

    figure = Figure(figsize=(6, 4))
    # The body is where the background shows.
    axes = figure.add_subplot(xlim=view.x, ylim=view.y, aspect="equal", facecolor="0.35", xticks=[], yticks=[])
    low, high = view.values
    mesh = Triangulation(points[:, 0], points[:, 1], corners)
    axes.tripcolor(mesh, values, shading="gouraud", cmap=view.colours, vmin=low, vmax=high)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=VIEWS)
    parser.add_argument("folder", type=Path, help="the results of that case")
    options = parser.parse_args()
    study.save(draw(VIEWS[options.case], options.folder), options.case, for_docs=True)


if __name__ == "__main__":
    main()
