"""Reads from a trace what a replay needs: each rank's graphs, and the task times of each of their runs."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

STEPS = ("step", "steady iteration")
Event = dict[str, Any]


@dataclass(frozen=True)
class Message:
    kind: str
    bytes: int
    peer: int | None = None


@dataclass(frozen=True)
class Graph:
    """Its nodes are tasks and messages, numbered as they were declared."""

    predecessors: list[int]
    """How many each node has."""
    successors: list[list[int]]
    homes: list[float | None]
    """From 0 to 1 across the workers."""
    deadlines: list[int]
    """The first urgent node that waits for each. The runtime starts the lowest first."""
    messages: dict[int, Message]


@dataclass
class Run:
    graph: Graph
    host_seconds: float
    """What the main thread did alone since the last run."""
    in_linear_solve: bool
    tasks: list[tuple[int, str, float]] = field(default_factory=list)
    """Node, phase and seconds. A task that switches phases has several entries."""


def read(path: Path) -> list[list[Run]]:
    """By rank, the runs from the start of the first step to the end of the last."""
    trace = json.loads(path.read_text())
    totals = trace["otherData"]["ranks"]
    if any(rank["recorded_nodes"] < rank["nodes"] for rank in totals):
        raise RuntimeError("the timeline filled up before the run ended; trace fewer steps")
    return [runs_of([event for event in trace["traceEvents"] if event["pid"] == rank]) for rank in range(len(totals))]


def runs_of(events: list[Event]) -> list[Run]:
    by_category: dict[str, list[Event]] = defaultdict(list)
    for event in events:
        by_category[event["cat"]].append(event)
    graphs = {event["args"]["graph"]: graph_of(event["args"]) for event in events if event["name"] == "graph"}
    tasks: dict[int, list[tuple[int, str, float]]] = defaultdict(list)
    for event in by_category["task"]:
        tasks[event["args"]["run"]].append((event["args"]["node"], event["name"], 1e-6 * event["dur"]))
    steps = [span for span in by_category["span"] if span["name"] in STEPS]
    solves = [span for span in by_category["span"] if span["name"] == "linear solve"]

    runs = []
    for step in steps:
        last_end = step["ts"]
        for replay in (replay for replay in by_category["replay"] if lies_in(replay, step)):
            own = tasks[replay["args"]["run"]]
            graph = graphs.get(replay["args"].get("graph")) or parallel_loop(1 + max(node for node, _, _ in own))
            in_solve = any(lies_in(replay, solve) for solve in solves)
            runs.append(Run(graph, 1e-6 * (replay["ts"] - last_end), in_solve, own))
            last_end = replay["ts"] + replay["dur"]
    return runs


def lies_in(event: Event, span: Event) -> bool:
    return bool(span["ts"] <= event["ts"] <= span["ts"] + span["dur"])


def graph_of(structure: Event) -> Graph:
    predecessors = structure["predecessors"]
    count = len(predecessors)
    successors: list[list[int]] = [[] for _ in range(count)]
    deadlines = [count] * count
    urgent = set(structure["urgent"])
    for node in reversed(range(count)):
        if node in urgent:
            deadlines[node] = node
        for earlier in predecessors[node]:
            successors[earlier].append(node)
            deadlines[earlier] = min(deadlines[earlier], deadlines[node])
    homes = [home[0] / home[1] if home else None for home in structure["homes"]]
    messages = {item["node"]: Message(item["kind"], item["bytes"], item.get("peer")) for item in structure["messages"]}
    return Graph(list(map(len, predecessors)), successors, homes, deadlines, messages)


def parallel_loop(count: int) -> Graph:
    return Graph([0] * count, [[] for _ in range(count)], [node / count for node in range(count)], [0] * count, {})
