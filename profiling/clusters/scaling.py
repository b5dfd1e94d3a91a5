"""Strong and weak scaling on one node."""

from statistics import median

from .lab import mark_counts, median_seconds, panels, percent, solve_seconds, tiles, vortices, with_quartiles

STEPS = 2
TOTALS = ("total", "setup", "solve", "output")

# Phases with a smaller share of the solve in every launch are listed together.
LEAST_SHARE = 0.02


def strong(lab):
    """one problem on more and more threads and ranks, by phase"""
    launches = lab.launches()
    results = lab.runs([(vortices(steps=STEPS), launch) for launch in launches])
    efficiencies = [speedups(results[0], runs, launch.cores) for runs, launch in zip(results, launches)]

    def seconds(phase):
        return [median_seconds(runs, phase) for runs in results]

    phases = {phase for runs in results for phase in runs[0]["seconds"]} - set(TOTALS)
    large = [p for p in phases if any(part > LEAST_SHARE * whole for part, whole in zip(seconds(p), seconds("solve")))]
    parts = {phase: seconds(phase) for phase in sorted(large, key=seconds, reverse=True)}
    parts["the rest"] = [whole - sum(listed) for whole, *listed in zip(seconds("solve"), *parts.values())]
    parts["**solve**"] = seconds("solve")
    rows = [[phase, *(f"{1e3 * time / STEPS:.1f}" for time in times)] for phase, times in parts.items()]
    rows.append(["linear iterations", *(f"{runs[0]['linear_iterations'] / STEPS:g}" for runs in results)])
    rows.append(["**efficiency**", "", *(with_quartiles(shares, "{:.2f}".format) for shares in efficiencies[1:])])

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
    results = lab.runs([(vortices(*tiles(launch.cores)), launch) for launch in launches])
    efficiencies, rows = [speedups(results[0], runs) for runs in results], []
    for launch, runs, shares in zip(launches, results, efficiencies):
        step = [runs[0]["linear_iterations"], f"{1e3 * median_seconds(runs):.0f}"]
        rows.append([launch, runs[0]["elements"], *step, with_quartiles(shares, "{:.2f}".format) if rows else ""])
    figure, (panel,) = panels({})
    draw_efficiency(panel, launches, efficiencies)
    lab.publish(
        "weak-scaling", ["Ranks × threads", "Elements", "Linear iterations", "ms per step", "Efficiency"], rows, figure
    )


def streaming(side):
    """Settings whose preconditioner reads its factors just once."""
    return vortices(side, side) | {"linear.preconditioner": "ilu"}


def bandwidth(lab):
    """the memory-bound operations against the bandwidth of as many cores"""
    launches, rows = lab.launches(), []
    figure, axes = panels(
        *({"title": f"{side}×{side}", "xlabel": "ranks × threads", "ylabel": "GB/s"} for side in (16, 48))
    )
    meshes = [
        lab.best_benches([(streaming(side), launch) for launch in launches], most) for side, most in ((1, 2), (3, 1))
    ]
    limits = {}
    for launch, *benches in zip(launches, *meshes):
        limits[launch.cores] = max(limits.get(launch.cores, 0), *(bench["bandwidth"] / 1e9 for bench in benches))
    for benches, panel in zip(meshes, axes):
        rates = {"a plain read": [limits[launch.cores] for launch in launches]}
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


def speedups(alone, runs, cores=1):
    """Turn by turn, the time on one core over that of another launch, per core."""
    return [solve_seconds(one) / solve_seconds(run) / cores for one, run in zip(alone, runs)]


def draw_efficiency(panel, launches, efficiencies):
    for name, fixed, style in (("threads", "ranks", "o-"), ("ranks", "threads", "s--")):
        points = [
            (launch.cores, median(shares))
            for launch, shares in zip(launches, efficiencies)
            if getattr(launch, fixed) == 1
        ]
        panel.plot(*zip(*points), style, label=name)
    mark_counts(panel, sorted({launch.cores for launch in launches}))
    panel.set(xlabel="cores", ylabel="parallel efficiency", ylim=(0, 1.15))
    panel.legend(loc="lower left")
