"""The stubs and the examples."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import schurflow

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], stdout=subprocess.PIPE, text=True)


def numbers(example, *arguments):
    """What an example prints, once it has drawn its plot."""
    done = python(EXAMPLES / example, "--plot", "plot.png", *arguments)
    assert done.returncode == 0 and Path("plot.png").stat().st_size > 0
    return [float(word) for word in re.findall(r"-?\d[\d.e+-]*", done.stdout)]


def test_the_stubs_match_the_module():
    done = python("-m", "mypy.stubtest", "schurflow")
    assert done.returncode == 0, done.stdout


def test_the_stubs_name_the_keys_of_every_result(couette):
    stubs = ast.parse(Path(schurflow.__file__).with_name("_native.pyi").read_text())
    classes = {node.name: node.body for node in stubs.body if isinstance(node, ast.ClassDef)}
    flow = schurflow.Simulation(couette)
    results = {
        "Samples": flow.sample([[0, 0]]),
        "Forces": flow.forces["ymin"],
        "Flows": flow.flows["ymin"],
        "Totals": flow.totals,
    }
    for name, result in results.items():
        assert {field.target.id for field in classes[name]} == set(result)


def test_the_polar_rises():
    _, low, _, _, _, high, drag, _ = numbers("polar.py", "--order", "1", "--angles", "0", "4")
    assert high > low + 0.1 and drag > 0


def test_the_body_on_the_spring_gains_the_work_of_the_fluid():
    _, energy, work = numbers("spring.py", "--order", "1", "--steps", "60")
    assert work > 0 and energy == pytest.approx(work, rel=0.05)
