"""Time against the size of the mesh."""

from .lab import Launch, median_seconds, panels, tiles, vortices

CELLS = 100


def low_order(count):
    """One short step of matrix-free DG at order 1, on `count` vortices of 10⁴ elements each."""
    solver = {"space.method": "dg", "space.order": 1, "linear.preconditioner": "block-jacobi", "linear.restart": 10}
    step = {"newton.refresh": "auto", "time.step": 2e-4, "time.end": 2e-4}
    return vortices(*tiles(count), cells=CELLS) | solver | step


def growth(lab):
    """set-up and step time from 10⁴ to 10⁶ elements at order 1"""
    launch = Launch(1, lab.cores)
    results = [lab.runs([(low_order(count), launch)], most=max(1, 10 // count))[0] for count in (1, 3, 10, 30, 100)]
    runs = [repeats[0] for repeats in results]
    elements = [run["elements"] for run in runs]
    phases = {"set-up": "setup", "step": "solve", "output": "output"}
    times = {name: [median_seconds(repeats, phase) for repeats in results] for name, phase in phases.items()}
    figure, (panel,) = panels({"xscale": "log", "yscale": "log", "xlabel": "elements", "ylabel": "seconds"})
    for name, seconds in times.items():
        panel.plot(elements, seconds, "o-", label=name)
    panel.plot(elements, [times["step"][-1] * count / elements[-1] for count in elements], "k:", label="linear")
    panel.legend()
    rows = [
        [
            f"{count:,}",
            *(f"{1e6 * time / count:.1f}" for time in seconds),
            run["linear_iterations"],
            f"{run['peak_memory_bytes'] / count / 1e3:.1f}",
        ]
        for count, run, *seconds in zip(elements, runs, *times.values())
    ]
    header = [
        "Elements",
        *(f"{name.capitalize()}, µs each" for name in times),
        "Linear iterations",
        "Peak memory, kB each",
    ]
    lab.publish("growth", header, rows, figure)
