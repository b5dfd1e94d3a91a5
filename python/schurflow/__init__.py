"""An implicit, high-order solver for compressible flow.

>>> flow = Simulation("cylinder-steady.toml", overrides={"space.order": 3})
>>> flow.solve()
>>> drag = flow.forces["wall"]["cd"]
"""

from schurflow import _native
from schurflow._native import FlowWarning, InputError, Mesh, Simulation, SolverError

__all__ = ["FlowWarning", "InputError", "Mesh", "Simulation", "SolverError"]
__version__: str = _native.VERSION
