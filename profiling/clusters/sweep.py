"""The search for the best way to launch a case on one node."""

import itertools
import shlex
from statistics import median

import study

from .lab import VORTEX, Launch, panels, solve_seconds, vortices

CHOICES = {
    "runtime.pin": ["compact", "spread", "none"],
    "runtime.memory": ["local", "interleave", "system"],
    "runtime.patch_size": [8, 16, 32, 64],
}

# One run each is too noisy to name a winner, so the fastest few run again.
FINALISTS = 4


def sweep(lab):
    """ranks × threads × pin × memory × patch size; names the best launch line"""
    case, base = (lab.options.case, {}) if lab.options.case else (VORTEX, vortices())
    given = [word for pair in lab.options.set for word in ("--set", pair)]
    layouts = [(ranks, lab.cores // ranks) for ranks in range(1, lab.cores + 1) if lab.cores % ranks == 0]
    trials = []
    for layout, *values in itertools.product(layouts, *CHOICES.values()):
        settings = dict(zip(CHOICES, values))
        trials.append((settings, Launch(*layout, bound=settings["runtime.pin"] != "none")))

    def seconds(settings, launch, turn=0):
        return solve_seconds(lab.run(base | settings, launch, turn, case, given))

    times = [seconds(*trial) for trial in trials]
    finalists = [trial for _, trial in sorted(zip(times, trials), key=lambda pair: pair[0])[:FINALISTS]]
    usual = ({}, Launch(1, lab.cores))
    usual_times, *finals = lab.in_turns(seconds, [usual, *finalists])
    best_times, (settings, launch) = min(zip(finals, finalists), key=lambda pair: median(pair[0]))
    # A launch is recommended only if it wins by more than the machine's noise.
    if len(best_times) < 3 or max(best_times) >= min(usual_times):
        best_times, (settings, launch) = usual_times, usual

    factors = {"ranks × threads": [str(launch) for _, launch in trials]}
    factors |= {key: [settings[key] for settings, _ in trials] for key in CHOICES}
    figure, axes = panels(*({"xlabel": name} for name in factors))
    figure.set_size_inches(10, 3)
    axes[0].set_ylabel("seconds to solve")
    rows = []
    for (name, values), panel in zip(factors.items(), axes):
        groups = {value: [time for time, own in zip(times, values) if own == value] for value in values}
        medians = (f"{value}: {median(group) / median(times):.2f}" for value, group in groups.items())
        rows.append([f"`{name}`" if name in CHOICES else name, ", ".join(medians)])
        panel.plot(list(map(str, values)), times, "o", alpha=0.4)
        panel.margins(x=0.25)
    launcher = ["mpirun", "-n", str(launch.ranks), *launch.binding] if launch.ranks > 1 else []
    line = [*launcher, "schurflow", "run", "CASE", "--threads", str(launch.threads)]
    line += (word.replace('"', "") for word in study.overrides(settings))
    remark = f"None of {len(trials)} launches is clearly faster than this, at {median(best_times):.3f} s:\n\n```sh\n{shlex.join(line)}\n```"
    lab.publish(
        "launch-sweep", ["Choice", "Median time with each value, over that of all launches"], rows, figure, remark
    )
