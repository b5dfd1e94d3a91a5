"""Bad input raises `InputError`, which names what is wrong."""

import numpy as np
import pytest

import schurflow

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
ENDLESS = {}
ENDLESS["again"] = ENDLESS


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"case": "missing.toml"}, "missing.toml"),
        ({"case": 3}, "a path or a dict"),
        ({"case": {1: 2}}, "not a string"),
        ({"case": ENDLESS}, "nested too deeply"),
        ({"overrides": ["space.order=3"]}, "overrides are a dict"),
        ({"overrides": {"space.ordre": 3}}, "order"),
        ({"overrides": {"space.order": 10**30}}, "space.order: is too large"),
        ({"overrides": {"space.order": True}}, "space.order"),
        ({"overrides": {"flow.mach": float("nan")}}, "flow.mach"),
        ({"overrides": {"flow.mach": 1j}}, "flow.mach: a case cannot hold"),
        ({"overrides": {"initial.density": "x - 0.5"}}, "initial.density"),
        ({"overrides": {"initial.density": '1"\nx = "'}}, "initial.density"),
        ({"overrides": {"mesh": None}}, "needs a `file` or a `generator`"),
        ({"threads": 0}, "threads"),
    ],
)
def test_a_bad_case(couette, arguments, words):
    with pytest.raises(schurflow.InputError, match=words) as caught:
        schurflow.Simulation(**({"case": couette} | arguments))
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    ("nodes", "elements", "words"),
    [
        ([0, 1, 2], {"quad": [[0, 1, 2, 3]]}, "nodes must have a row"),
        (SQUARE, {"square": [[0, 1, 2, 3]]}, "not a shape"),
        (SQUARE, {"quad": [[0, 1, 2, 2.5]]}, "whole numbers"),
        (SQUARE, {"quad": [[0, 1, 2, -1]]}, "from 0"),
        (SQUARE, {"triangle": [[0, 1, 2], [0, 2]]}, "equal length"),
        (SQUARE, {"quad": [[1, 2, 3, 4]]}, "uses node 4"),
        (SQUARE, {"quad": [[0, 2, 1, 3]]}, "the mesh's arrays"),
        (SQUARE, {}, "no elements"),
        (np.full((4, 2), np.inf), {"quad": [[0, 1, 2, 3]]}, "not finite"),
    ],
)
def test_a_bad_mesh(couette, nodes, elements, words):
    with pytest.raises(schurflow.InputError, match=words):
        schurflow.Simulation(couette, {"mesh": None}, mesh=schurflow.Mesh(nodes, elements))


@pytest.mark.parametrize(
    ("method", "argument", "words"),
    [
        ("advance", -1, "cannot advance"),
        ("advance", float("inf"), "cannot advance"),
        ("sample", [0.5, 0.5], "a row of two or three"),
        ("sample", "here", "a row of two or three"),
        ("set", {"space.order": 4}, "cannot change"),
        ("restore", "missing.ckpt", "missing.ckpt"),
        ("restore", __file__, "checkpoint"),
        ("save", "", "path"),
    ],
)
def test_a_bad_call_leaves_the_flow_usable(shear_wave, method, argument, words):
    flow = schurflow.Simulation(shear_wave)
    with pytest.raises(schurflow.InputError, match=words):
        getattr(flow, method)(argument)
    flow.step()
    assert flow.steps == 1
