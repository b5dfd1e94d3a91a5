from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Final, Literal, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Self

__all__ = ["VERSION", "FlowWarning", "InputError", "Mesh", "Simulation", "SolverError", "run_command"]

_Path: TypeAlias = str | PathLike[str]
_Shape: TypeAlias = Literal["triangle", "quad", "tet", "hex", "prism", "pyramid"]
_Rows: TypeAlias = ArrayLike | Sequence[NDArray[np.integer[Any]]]

VERSION: Final[str]

class InputError(ValueError): ...
class SolverError(RuntimeError): ...
class FlowWarning(UserWarning): ...

@type_check_only
class Samples(TypedDict):
    density: NDArray[np.float64]
    velocity: NDArray[np.float64]
    pressure: NDArray[np.float64]

@type_check_only
class Forces(TypedDict):
    cd: float
    cl: float
    cm: float
    cd_pressure: float
    cd_friction: float
    cl_pressure: float
    cl_friction: float
    cm_pressure: float
    cm_friction: float
    force: NDArray[np.float64]
    moment: NDArray[np.float64]
    power: float
    work: float
    impulse: NDArray[np.float64]

@type_check_only
class Flows(TypedDict):
    mass_flow: float
    heat_flow: float
    energy_flow: float

@type_check_only
class Totals(TypedDict):
    mass: float
    momentum: NDArray[np.float64]
    energy: float

@final
class Mesh:
    def __new__(
        cls, nodes: ArrayLike, elements: dict[_Shape, _Rows], boundaries: dict[str, _Rows] | None = None
    ) -> Self: ...

@final
class Simulation:
    def __new__(
        cls,
        case: _Path | Mapping[str, Any],
        overrides: Mapping[str, Any] | None = None,
        *,
        mesh: Mesh | None = None,
        threads: int | None = None,
    ) -> Self: ...
    def step(self) -> None: ...
    def advance(self, time: float) -> None: ...
    def solve(self) -> None: ...
    def set(self, overrides: Mapping[str, Any]) -> None: ...
    def sample(self, points: ArrayLike) -> Samples: ...
    def save(self, path: _Path) -> None: ...
    def restore(self, path: _Path) -> None: ...
    def write_fields(self, folder: _Path) -> None: ...
    @property
    def dimension(self) -> int: ...
    @property
    def time(self) -> float: ...
    @property
    def steps(self) -> int: ...
    @property
    def finished(self) -> bool: ...
    @property
    def forces(self) -> dict[str, Forces]: ...
    @property
    def flows(self) -> dict[str, Flows]: ...
    @property
    def totals(self) -> Totals: ...
    @property
    def warnings(self) -> list[str]: ...

def run_command(arguments: Sequence[str]) -> int: ...
