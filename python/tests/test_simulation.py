"""Flows with exact answers, through every method of `Simulation`."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import schurflow

POINTS = np.random.default_rng(1).random((50, 2))


def assert_shear_wave(flow):
    exact = 0.01 * np.sin(2 * np.pi * POINTS[:, 1]) * np.exp(-4 * np.pi**2 * flow.time / 40)
    assert flow.sample(POINTS)["velocity"][:, 0] == approx(exact, abs=5e-6)


def test_a_shear_wave_decays_at_its_rate_and_no_file_appears(shear_wave):
    flow = schurflow.Simulation(shear_wave)
    flow.step()
    assert (flow.time, flow.steps, flow.finished, flow.dimension) == (0.1, 1, False, 2)
    flow.advance(0.55)
    assert flow.time == 0.55
    assert_shear_wave(flow)
    flow.solve()
    assert flow.finished and flow.time == 1
    assert_shear_wave(flow)
    assert flow.totals["mass"] == approx(1)
    assert not list(Path().iterdir())


def test_samples_have_a_row_for_each_point(couette):
    flow = schurflow.Simulation(couette)
    flow.solve()
    samples = flow.sample(np.asfortranarray(POINTS))
    assert {name: array.shape for name, array in samples.items()} == {
        "density": (50,),
        "velocity": (50, 2),
        "pressure": (50,),
    }
    assert samples["velocity"][:, 0] == approx(POINTS[:, 1], abs=1e-4)
    assert np.isnan(flow.sample([[0, 2], [0, 1], [np.nan, 0]])["density"]).tolist() == [True, False, True]
    assert flow.sample(np.empty((0, 2)))["velocity"].shape == (0, 2)


def test_forces_and_heat_follow_a_new_wall_speed(couette):
    flow = schurflow.Simulation(couette, threads=2)
    for speed in np.array([1, 0.5], dtype=np.float32):
        flow.set({"boundary.ymax.velocity": (speed, 0)})
        flow.solve()
        assert flow.forces["ymin"]["cd"] == approx(0.2 * speed, rel=1e-3)
        assert flow.forces["ymin"]["force"] @ [1, 0] == approx(0.1 * speed, rel=1e-3)
        assert flow.flows["ymin"]["heat_flow"] == approx(0.05 * speed**2, rel=1e-2)


def test_save_restore_and_fields(shear_wave):
    flow = schurflow.Simulation(shear_wave)
    flow.advance(0.3)
    flow.save(Path("wave.ckpt"))
    flow.write_fields("frames")
    assert "step-000003.vtu" in Path("frames/fields.pvd").read_text()

    other = schurflow.Simulation(shear_wave)
    other.restore("wave.ckpt")
    assert other.time == flow.time
    assert np.array_equal(other.sample(POINTS)["velocity"], flow.sample(POINTS)["velocity"])
    other.solve()
    assert_shear_wave(other)

    started = schurflow.Simulation(shear_wave, {"initial": {"checkpoint": Path("wave.ckpt")}, "space.order": 6})
    assert started.sample(POINTS)["velocity"] == approx(flow.sample(POINTS)["velocity"], abs=1e-12)


def test_a_mesh_from_arrays_in_3d(couette):
    nodes = [[x, y, z] for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    mesh = schurflow.Mesh(
        nodes,
        {"hex": np.arange(8, dtype=np.uint32)[None]},
        {"ymin": [[0, 1, 5, 4]], "ymax": [np.empty((0, 3), dtype=int), np.array([[2, 3, 7, 6]])]},
    )
    overrides = {"mesh": {"periodic": ["x", "z"]}, "boundary.ymax.velocity": [0, 0, 1]}
    flow = schurflow.Simulation(couette, overrides, mesh=mesh)
    flow.solve()
    assert flow.sample([[0.1, 0.3, 0.8]])["velocity"][0] == approx([0, 0, 0.3], abs=1e-4)
    with pytest.raises(schurflow.InputError, match="three coordinates"):
        flow.sample([[0.1, 0.3]])


def test_dotted_keys_and_removals(couette):
    flow = schurflow.Simulation(couette | {"time.step": 0.25, "time.end": 1}, overrides={"time.scheme": None})
    flow.step()
    assert flow.time == 0.25


def test_a_suspicious_case_warns_once(couette):
    with pytest.warns(schurflow.FlowWarning) as caught:
        flow = schurflow.Simulation(couette, {"boundary.ymax.velocity": [1, 0.1]})
        flow.solve()
    assert [str(warning.message) for warning in caught] == flow.warnings
    assert len(caught) == 1 and caught[0].filename == __file__


def test_a_failure_keeps_the_state_and_can_be_mended(couette):
    flow = schurflow.Simulation(couette, {"time.max_iterations": 2})
    with pytest.raises(schurflow.SolverError, match="not converged in 2"):
        flow.solve()
    with pytest.raises(schurflow.SolverError, match="cannot write"):
        flow.save("no/such/folder.ckpt")
    flow.set({"time.max_iterations": None})
    flow.solve()
    assert flow.forces["ymin"]["cd"] == approx(0.2, rel=1e-3)
