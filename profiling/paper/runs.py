"""The runs behind the tables. Each is made once, and kept so that an interrupted study can go on."""

import hashlib
import json
import math
import time

import study


class OutOfTime(Exception):
    """The time allowed has passed, with runs still to make."""


class Runs:
    def __init__(self, full, threads, resume, seconds, developed):
        self.full, self.threads, self.resume, self.developed = full, threads, resume, developed
        self.deadline = time.monotonic() + (seconds or math.inf)
        self.made = set()

    def folder(self, case, settings):
        """The results of a bundled case with some settings changed."""
        path, settings = study.case(case), {"output.fields_every": None, "output.checkpoint_every": None} | settings
        recipe = json.dumps([path.read_text(), settings, self.threads], sort_keys=True)
        folder = study.RESULTS / "paper" / f"{case}-{hashlib.sha256(recipe.encode()).hexdigest()[:12]}"
        if folder not in self.made and not (self.resume and finished(folder)):
            if time.monotonic() > self.deadline:
                raise OutOfTime
            study.run(path, settings, threads=self.threads, output=folder)
            self.made.add(folder)
        return folder

    def summary(self, case, settings):
        return json.loads((self.folder(case, settings) / "summary.json").read_text())

    def developed_cylinder(self):
        """Settings that start the cylinder while it sheds."""
        return start_from(self.developed or self.folder("cylinder", {}) / "final.ckpt") | {"initial.velocity": None}

    def steady_airfoil(self, order):
        """Settings that start the plunge from its steady flow, which is then converged only once."""
        at_rest = dict.fromkeys(["initial", "motion", "time.step", "time.end"]) | {"time.scheme": "steady"}
        folder = self.folder("naca-plunge", at_rest | {"space.order": order})
        return start_from(folder / "final.ckpt") | {"initial.steady": None, "space.order": order}

    def caption(self, text):
        """What a table shows, with the size that it was run at."""
        return f"{'Full' if self.full else 'Quick'} size: {text}\n\n"

    def hardware(self):
        return f"Threads: {self.threads}, on {study.machine()}."


def finished(folder):
    summary = folder / "summary.json"
    return summary.exists() and json.loads(summary.read_text())["status"] == "finished"


def start_from(checkpoint):
    return {"initial.checkpoint": str(checkpoint.resolve())}


def beside(ours, paper, style):
    """A cell with our figure, and the paper's in brackets if it has one."""
    return f"{ours:{style}}" + ("" if paper is None else f" ({paper:{style}})")
