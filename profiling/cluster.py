#!/usr/bin/env python3
"""Studies of parallel runs, each with a table and a plot. clusters/README.md explains them."""

import argparse
import sys
from pathlib import Path

from clusters import agreement, defaults, model, overheads, overlap, scaling, size, sweep
from clusters.lab import Lab, OutOfTime

STUDIES = {
    function.__name__.replace("_", "-"): function
    for function in (
        defaults.efficiency,
        defaults.iterations,
        scaling.strong,
        scaling.bandwidth,
        scaling.weak,
        sweep.sweep,
        overlap.latency,
        overlap.slow_network,
        overlap.executors,
        overheads.scheduler,
        overheads.tracing,
        model.model,
        model.model_check,
        size.growth,
        agreement.ranks,
        agreement.network,
    )
}


def main():
    parser = command_line()
    options = parser.parse_args()
    if unknown := set(options.studies) - set(STUDIES):
        parser.error(f"no study is called {', '.join(sorted(unknown))}; there are {', '.join(STUDIES)}")
    try:
        lab = Lab(options)
        for name in options.studies:
            STUDIES[name](lab)
    except OutOfTime:
        sys.exit("the time ran out: go on with --resume")
    except (RuntimeError, OSError) as failure:
        sys.exit(f"error: {failure}")


def count(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def command_line():
    listing = "studies:\n" + "\n".join(f"  {name:14}{function.__doc__}" for name, function in STUDIES.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("studies", nargs="+", metavar="STUDY")
    add("--cores", type=count, help="the most cores to use; all of this node by default")
    add("--repeats", type=count, default=5, help="the most runs of each kind, taken in turns (5)")
    add("--case", type=Path, help="for the sweep: a case of your own, cut to a few steps with --set")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="for the sweep: as in `schurflow run`")
    add(
        "--network",
        type=float,
        nargs=2,
        default=[2, 12.5],
        metavar=("US", "GBS"),
        help="for the model: the latency in µs, and each rank's bandwidth in GB/s (2 and 12.5)",
    )
    add("--resume", action="store_true", help="keep the measurements of earlier calls")
    add("--seconds", type=float, help="start no measurement after this long")
    add("--docs", action="store_true", help="also write each table into the page that shows it")
    return parser


if __name__ == "__main__":
    main()
