import pytest


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    """Every test works in a folder of its own."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def couette():
    """Its velocity is y, and the lower wall's drag coefficient 2 / Re."""
    return {
        "mesh": {"generator": "box", "cells": [2, 3], "periodic": ["x"]},
        "flow": {"mach": 0.1, "reynolds": 10},
        "boundary": {
            "ymin": {"kind": "wall", "temperature": 1},
            "ymax": {"kind": "wall", "temperature": 1, "velocity": [1, 0]},
        },
        "space": {"order": 2},
        "time": {"scheme": "steady"},
    }


@pytest.fixture
def shear_wave():
    """Its velocity is 0.01 sin(2πy) exp(-4π²t / Re)."""
    return {
        "mesh": {"generator": "box", "cells": [1, 4], "periodic": ["x", "y"]},
        "flow": {"mach": 0.2, "reynolds": 40},
        "initial": {"velocity": ["0.01*sin(2*pi*y)", 0]},
        "space": {"order": 5},
        "time": {"step": 0.1, "end": 1},
    }
