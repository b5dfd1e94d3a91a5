"""Starts the peers' drivers, each in the Python environment that `install` made for it."""

import hashlib
import json
import os
import subprocess
from pathlib import Path

import study

HOME = Path(os.environ.get("PEERS", Path.home() / ".cache/schurflow-peers"))
DRIVERS = Path(__file__).resolve().parent


def run(name, *arguments, reuse=False, **options):
    """What the driver of "ngsolve" or "pyfr" reports. With `reuse`, an earlier report of the same call will do."""
    words = [*arguments, *(f"--{key.replace('_', '-')}={value}" for key, value in options.items())]
    kept = study.RESULTS / "peers" / f"{name}-{hashlib.sha256(repr(words).encode()).hexdigest()[:16]}.json"
    if reuse and kept.exists():
        return json.loads(kept.read_text())
    python = HOME / name / "bin/python"
    if not python.exists():
        raise SystemExit(f"{python} is missing: run {DRIVERS / 'install'}, or set PEERS to where it installed")
    environment = os.environ | {
        "PYFR_XSMM_LIBRARY_PATH": str(HOME / "libxsmm.so"),
        "OMPI_MCA_btl": "self",
        "OMPI_MCA_pml": "ob1",
    }
    command = [python, DRIVERS / f"{name}_vortex.py", *words]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{name} exited with {done.returncode}:\n{done.stderr[-2000:]}")
    kept.parent.mkdir(parents=True, exist_ok=True)
    kept.write_text(done.stdout.splitlines()[-1])
    return json.loads(kept.read_text())
