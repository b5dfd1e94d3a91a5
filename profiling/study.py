"""What the studies share: running schurflow, and writing their tables and plots."""

import json
import os
import platform
import re
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BINARY = Path(os.environ.get("SCHURFLOW", ROOT / "target/release/schurflow")).resolve()
RESULTS = Path(os.environ.get("RESULTS", ROOT / "profiling/results"))


def case(name):
    """The path of a bundled case."""
    return ROOT / "configs" / f"{name}.toml"


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


def overrides(settings):
    """`--set` arguments for a dict of dotted keys. None removes a key."""
    pairs = (f"{key}={'' if value is None else toml(value)}" for key, value in settings.items())
    return [word for pair in pairs for word in ("--set", pair)]


def call(*arguments, ranks=1, launcher=(), timeout=None):
    """Runs schurflow, under mpirun if there are several ranks, and returns its standard output."""
    environment = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    if ranks > os.cpu_count():
        environment["OMPI_MCA_mpi_yield_when_idle"] = "1"
    prefix = ["mpirun", "--oversubscribe", "-n", ranks, *launcher] if ranks > 1 else []
    command = [str(word) for word in (*prefix, BINARY, *arguments)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=timeout)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} exited with {done.returncode}:\n{done.stderr[-2000:]}")
    return done.stdout


def run(path, settings, *arguments, threads=1, output=None, **launch):
    """Runs a case and returns its summary. Its files are kept only if `output` names a folder."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(output or scratch)
        options = ["--output", folder, "--overwrite", "--quiet", "--threads", threads]
        call("run", path, *options, *overrides(settings), *arguments, **launch)
        return json.loads((folder / "summary.json").read_text())


def bench(path, settings, *arguments, threads=1, **launch):
    """The times of a case's single operations, from `schurflow bench`."""
    return json.loads(call("bench", path, "--json", "--threads", threads, *overrides(settings), *arguments, **launch))


def machine():
    """A line that says what the figures were measured on."""
    information = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", information.read_text()) if information.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"


def table(header, rows):
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(name, text, page=None):
    """Prints a result and keeps it. Given a page's path from docs/, also puts it between its markers for `name`."""
    print(f"\n{name}\n\n{text}", flush=True)
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / f"{name}.md").write_text(text + "\n")
    if page:
        path, begin, end = ROOT / "docs" / page, f"<!-- {name} -->", f"<!-- end {name} -->"
        before, rest = path.read_text().split(begin)
        path.write_text(f"{before}{begin}\n{text}\n{end}{rest.split(end)[1]}")


def save(figure, name, for_docs=False, pictures="docs/pictures"):
    """Writes a matplotlib figure beside the tables, and in its page's folder of pictures if asked."""
    for folder in [RESULTS] + [ROOT / pictures] * for_docs:
        folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(folder / f"{name}.png", dpi=110, bbox_inches="tight")
