#!/usr/bin/env python3
"""Draws the README's picture from the output folder of the bundled cylinder case. Needs vtk and matplotlib."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import vtk
from vtk.util.numpy_support import vtk_to_numpy

import study

last = max(Path(sys.argv[1]).rglob("step-*.vtu"))
reader = vtk.vtkXMLUnstructuredGridReader(file_name=str(last))
surface = vtk.vtkDataSetSurfaceFilter(input_connection=reader.output_port, nonlinear_subdivision_level=3)
triangles = vtk.vtkTriangleFilter(input_connection=surface.output_port)
triangles.Update()
points = vtk_to_numpy(triangles.output.points.data)
corners = vtk_to_numpy(triangles.output.polys.connectivity_array).reshape(-1, 3)
vorticity = vtk_to_numpy(triangles.output.GetPointData().GetArray("vorticity")).reshape(len(points), -1)[:, -1]

figure, axes = plt.subplots(figsize=(9, 2.6))
axes.tripcolor(points[:, 0], points[:, 1], corners, vorticity, shading="gouraud", cmap="RdBu_r", vmin=-2, vmax=2)
axes.add_patch(plt.Circle((0, 0), 0.5, color="0.35"))
axes.set(xlim=(-2, 20), ylim=(-3, 3), aspect="equal")
axes.axis("off")
study.save(figure, "cylinder", for_docs=True)
