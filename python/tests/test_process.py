"""How the package shares a process: threads, Ctrl-C, forks, and the command."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import schurflow

COMMAND = [sys.executable, "-m", "schurflow"]
SMALL = ["--set", "space.order=2", "--set", "mesh.cells=[4, 4]"]


def test_ctrl_c_from_another_thread_stops_an_endless_solve(shear_wave):
    flow = schurflow.Simulation(shear_wave, {"time.end": 1e7})
    # This thread can run only if the solve has let go of the GIL.
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        flow.solve()
    steps = flow.steps
    assert steps > 0 and flow.time == pytest.approx(0.1 * steps)
    flow.step()
    assert flow.steps == steps + 1


def test_any_thread_may_use_it(shear_wave):
    flow = schurflow.Simulation(shear_wave)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: flow.step(), range(8)))
    assert flow.steps == 8


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_is_refused_and_does_not_hang(shear_wave):
    flow = schurflow.Simulation(shear_wave)
    if (child := os.fork()) == 0:
        signal.alarm(60)
        try:
            flow.step()
        except schurflow.SolverError:
            del flow
            schurflow.Simulation(shear_wave).step()
            os._exit(0)
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0


def test_the_command_and_the_module_give_the_same_bits():
    subprocess.run([*COMMAND, "new", "vortex"], check=True)
    subprocess.run([*COMMAND, "run", "vortex.toml", *SMALL, "--set", "time.end=0.1"], check=True)
    probe = json.loads(Path("out/summary.json").read_text())["probes"][0]
    flow = schurflow.Simulation("vortex.toml", overrides={"space.order": 2, "mesh.cells": [4, 4]})
    flow.advance(0.1)
    assert flow.sample([probe["point"]])["velocity"].tolist() == [probe["velocity"]]

    assert subprocess.run([*COMMAND, "run", "missing.toml"]).returncode == 2
    assert schurflow.__version__ in subprocess.check_output([*COMMAND, "--version"], text=True)


def test_ctrl_c_stops_the_command_with_a_checkpoint():
    subprocess.run([*COMMAND, "new", "vortex"], check=True)
    endless = ["--set", "time.end=1e6", "--set", "output.fields_every="]
    run = subprocess.Popen([*COMMAND, "run", "vortex.toml", *SMALL, *endless], stderr=subprocess.PIPE, text=True)
    try:
        while not Path("out/history.csv").exists() and run.poll() is None:
            time.sleep(0.01)
        run.send_signal(signal.SIGINT)
        messages = run.communicate(timeout=60)[1]
    finally:
        run.kill()
    assert run.returncode == 130 and "Traceback" not in messages
    assert Path("out/final.ckpt").exists()
