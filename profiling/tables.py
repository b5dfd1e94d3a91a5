#!/usr/bin/env python3
"""Measures the tables of the paper again, and prints each with the paper's figures in brackets."""

import argparse
import os
import sys
from pathlib import Path

import study
from paper import accuracy, solvers
from paper.runs import OutOfTime, Runs

TABLES = {
    table.__name__.replace("_", "-"): table
    for table in (
        accuracy.space,
        accuracy.time,
        solvers.independence,
        solvers.vortex_iterations,
        solvers.vortex_times,
        solvers.matrix_free,
        solvers.memory,
        accuracy.cylinder_time,
        solvers.cylinder_solvers,
        accuracy.airfoil_time,
        solvers.airfoil_solvers,
    )
}


def main():
    parser = command_line()
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"no table is called {', '.join(sorted(unknown))}; there are {', '.join(TABLES)}")
    runs = Runs(options.full, options.threads, options.resume, options.seconds, options.developed)
    for name in options.tables or TABLES:
        try:
            study.publish(name, TABLES[name](runs), options.docs and "../profiling/paper/README.md")
        except OutOfTime:
            sys.exit(f"the time ran out during {name}: go on with --resume")


def command_line():
    listing = "tables:\n" + "\n".join(f"  {name:20}{table.__doc__}" for name, table in TABLES.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="all of them by default")
    parser.add_argument("--full", action="store_true", help="the paper's sizes, and not the quick ones")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--resume", action="store_true", help="keep the runs that an earlier call finished")
    parser.add_argument("--seconds", type=float, help="start no run after this long")
    parser.add_argument("--developed", type=Path, metavar="CHECKPOINT", help="a shedding cylinder, to save running one")
    parser.add_argument("--docs", action="store_true", help="also write the tables into paper/README.md")
    return parser


if __name__ == "__main__":
    main()
