"""Whether the answer depends on the ranks or on the network."""

import json
import os
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import study

from .lab import VORTEX, panels, vortices

METHODS = ("dg", "primal-hdg", "mixed-hdg")
COUNTS = (2, 3, 4, 5, 6, 7, 8, 32)
NEWTON_TOLERANCE = 1e-12

# Preconditioners depend on the partition, so answers agree only to a multiple of Newton's tolerance.
LIMIT = 1e-9

SUBNET = "10.77.0"

# mpirun calls this in place of ssh. Under another host name, Open MPI takes the namespace for another node.
AGENT = """#!/bin/sh
shift
exec ip netns exec {namespace} unshare --uts sh -c "hostname second-node; $*"
"""


def settings(method):
    accuracy = {
        "space.method": method,
        "space.order": 3,
        "newton.tolerance": NEWTON_TOLERANCE,
        "newton.refresh": "auto",
    }
    return vortices(cells=12, steps=2) | accuracy | {"mesh.distortion": 0.2}


def difference(first, second):
    """The largest difference in density or velocity between two runs' folders."""
    differences = json.loads(study.call("diff", first, second, "--json"))
    return max(differences[name]["max"] for name in ("density", "velocity"))


def insist(differences):
    if not all(value <= LIMIT for value in differences):
        raise RuntimeError(f"the answers differ by more than {LIMIT:g}")


def ranks(lab):
    """the answer on 2 to 8 and on 32 ranks against that on one"""

    def measure(method):
        with tempfile.TemporaryDirectory() as alone, tempfile.TemporaryDirectory() as shared:
            study.run(VORTEX, settings(method), output=alone)
            differences = []
            for count in COUNTS:
                study.run(VORTEX, settings(method), output=shared, ranks=count)
                differences.append(difference(alone, shared))
            return differences

    results = {method: lab.measure(["ranks", method], lambda: measure(method)) for method in METHODS}
    figure, (panel,) = panels({"yscale": "log", "xlabel": "ranks", "ylabel": "largest difference from one rank"})
    for method, differences in results.items():
        panel.plot(list(map(str, COUNTS)), differences, "o", label=method)
    panel.legend()
    rows = [[method, *(f"{value:.0e}" for value in differences)] for method, differences in results.items()]
    lab.publish("rank-agreement", ["Ranks", *COUNTS], rows, figure)
    insist(value for differences in results.values() for value in differences)


def execute(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(done.args)} exited with {done.returncode}:\n{done.stderr[-2000:]}")
    return done.stdout


@contextmanager
def two_nodes():
    """The names of two new network namespaces, which a virtual cable joins to each other and to nothing else."""
    names = [f"schurflow-{os.getpid()}-{side}" for side in "ab"]
    with ExitStack() as cleanup:
        for name in names:
            execute("ip", "netns", "add", name)
            cleanup.callback(execute, "ip", "netns", "delete", name)
        execute("ip", "-n", names[0], *"link add cable type veth peer name cable netns".split(), names[1])
        for number, name in enumerate(names, 1):
            execute("ip", "-n", name, "address", "add", f"{SUBNET}.{number}/24", "dev", "cable")
            for device in ("lo", "cable"):
                execute("ip", "-n", name, "link", "set", device, "up")
        yield names


def run_over_tcp(method, folder):
    """Runs two ranks in each of two namespaces, and returns the bytes that crossed between them."""
    with two_nodes() as (first, second), tempfile.TemporaryDirectory() as scratch:
        agent = Path(scratch) / "agent"
        agent.write_text(AGENT.format(namespace=second))
        agent.chmod(0o700)
        parameters = {"plm_rsh_agent": agent, "pml": "ob1", "btl": "self,tcp", "mpi_yield_when_idle": 1}
        parameters |= {f"{layer}_tcp_if_include": f"{SUBNET}.0/24" for layer in ("btl", "oob")}
        launcher = ["mpirun", "--allow-run-as-root", "--timeout", 240, "--bind-to", "none"]
        launcher += [
            "--host",
            f"{SUBNET}.1:2,{SUBNET}.2:2",
            *(word for pair in parameters.items() for word in ("--mca", *pair)),
        ]
        options = [
            "--threads",
            1,
            "--quiet",
            "--output",
            folder,
            *study.overrides(settings(method) | {"runtime.pin": "none"}),
        ]
        execute("ip", "netns", "exec", first, *launcher, study.BINARY, "run", VORTEX, *options)
        counters = json.loads(execute("ip", "-n", first, "-json", "-stats", "link", "show", "cable"))[0]["stats64"]
        return counters["rx"]["bytes"] + counters["tx"]["bytes"]


def network(lab):
    """four ranks over TCP between two network namespaces; needs root and iproute2"""
    if os.geteuid() != 0:
        raise RuntimeError("only root can make network namespaces")

    def measure(method):
        with tempfile.TemporaryDirectory() as scratch:
            alone, local, remote = (Path(scratch) / name for name in ("alone", "local", "remote"))
            study.run(VORTEX, settings(method), output=alone)
            study.run(VORTEX, settings(method), output=local, ranks=4)
            return run_over_tcp(method, remote), difference(alone, remote), difference(local, remote)

    results = {method: lab.measure(["network", method], lambda: measure(method)) for method in METHODS}
    rows = [
        [method, f"{sent / 1e6:.1f}", *(f"{value:.0e}" if value else 0 for value in rest)]
        for method, (sent, *rest) in results.items()
    ]
    header = ["Method", "MB between the namespaces", "Against one rank", "Against four ranks on shared memory"]
    lab.publish("network-agreement", header, rows)
    insist(value for _, *differences in results.values() for value in differences)
