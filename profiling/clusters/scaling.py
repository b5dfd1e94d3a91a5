"""Strong and weak scaling on one node."""

from .lab import mark_counts, panels, percent, solve_seconds, tiles, vortices

STEPS = 2
TOTALS = ("total", "setup", "solve", "output")

# Phases with a smaller share of the solve in every launch are listed together.
LEAST_SHARE = 0.02


def strong(lab):
    """one problem on more and more threads and ranks, by phase"""
    launches = lab.launches()
    runs = lab.fastest_runs([(vortices(steps=STEPS), launch) for launch in launches])
    efficiencies = [solve_seconds(runs[0]) / solve_seconds(run) / launch.cores for run, launch in zip(runs, launches)]

    def seconds(phase):
        return [run["seconds"].get(phase, 0) for run in runs]

    phases = {phase for run in runs for phase in run["seconds"]} - set(TOTALS)
    large = [p for p in phases if any(part > LEAST_SHARE * whole for part, whole in zip(seconds(p), seconds("solve")))]
    parts = {phase: seconds(phase) for phase in sorted(large, key=seconds, reverse=True)}
    parts["the rest"] = [whole - sum(listed) for whole, *listed in zip(seconds("solve"), *parts.values())]
    parts["**solve**"] = seconds("solve")
    rows = [[phase, *(f"{1e3 * time / STEPS:.1f}" for time in times)] for phase, times in parts.items()]
    rows.append(["linear iterations", *(f"{run['linear_iterations'] / STEPS:g}" for run in runs)])
    rows.append(["**efficiency**", *(f"**{efficiency:.2f}**" for efficiency in efficiencies)])

    figure, (curves, bars) = panels({}, {"xlabel": "ranks × threads", "ylabel": "core seconds per step"})
    draw_efficiency(curves, launches, efficiencies)
    below = [0] * len(launches)
    for phase, times in list(parts.items())[:-1]:
        heights = [time * launch.cores / STEPS for time, launch in zip(times, launches)]
        bars.bar(list(map(str, launches)), heights, bottom=below, label=phase)
        below = [base + height for base, height in zip(below, heights)]
    bars.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    lab.publish("strong-scaling", ["ms per step, on ranks × threads", *launches], rows, figure)


def weak(lab):
    """one 16×16 vortex for each core"""
    launches = lab.launches()
    runs = lab.fastest_runs([(vortices(*tiles(launch.cores), STEPS), launch) for launch in launches])
    efficiencies = [solve_seconds(runs[0]) / solve_seconds(run) for run in runs]
    rows = [
        [launch, run["elements"], f"{run['linear_iterations'] / STEPS:g}", f"{1e3 * solve_seconds(run) / STEPS:.0f}", f"{share:.2f}"]
        for launch, run, share in zip(launches, runs, efficiencies)
    ]
    figure, (panel,) = panels({})
    draw_efficiency(panel, launches, efficiencies)
    lab.publish("weak-scaling", ["Ranks × threads", "Elements", "Linear iterations", "ms per step", "Efficiency"], rows, figure)


def bandwidth(lab):
    """the memory-bound operations against the bandwidth of as many cores"""
    launches, rows = lab.launches(), []
    figure, axes = panels(*({"title": f"{side}×{side}", "xlabel": "ranks × threads", "ylabel": "GB/s"} for side in (16, 48)))
    for side, panel in zip((1, 3), axes):
        settings = vortices(side, side) | {"linear.preconditioner": "ilu"}
        benches = lab.best_benches([(settings, launch) for launch in launches], most=2)
        rates = {"a plain read": [bench["bandwidth"] / 1e9 for bench in benches]}
        for name, key in (("product", "product"), ("ILU sweeps", "preconditioner")):
            rates[name] = [bench[f"{key}_bytes"] / bench[f"{key}_seconds"] / 1e9 for bench in benches]
        for launch, limit, *streamed in zip(launches, *rates.values()):
            mesh = f"{panel.get_title()}, {benches[0]['product_bytes'] / 1e6:.0f} MB"
            rows.append([mesh, launch, f"{limit:.0f}", *(f"{rate:.0f} ({percent(rate / limit)})" for rate in streamed)])
        for offset, (name, values) in enumerate(rates.items()):
            panel.bar([place + 0.27 * (offset - 1) for place in range(len(launches))], values, 0.27, label=name)
        panel.set_xticks(range(len(launches)), map(str, launches))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    header = ["Mesh and matrix", "Ranks × threads", "Bandwidth, GB/s", "Product, GB/s", "ILU sweeps, GB/s"]
    lab.publish("bandwidth", header, rows, figure)


def draw_efficiency(panel, launches, efficiencies):
    for name, fixed, style in (("threads", "ranks", "o-"), ("ranks", "threads", "s--")):
        points = [(launch.cores, share) for launch, share in zip(launches, efficiencies) if getattr(launch, fixed) == 1]
        panel.plot(*zip(*points), style, label=name)
    mark_counts(panel, sorted({launch.cores for launch in launches}))
    panel.set(xlabel="cores", ylabel="parallel efficiency", ylim=(0, 1.15))
    panel.legend(loc="lower left")
