"""Replays recorded runs on simulated workers, by the runtime's own rules: homes, priorities and stealing."""

import heapq
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .recording import Run

STREAMING = {"Krylov", "direct solve", "local solve", "back-solve", "vector updates"}
"""The phases that may be bound by memory."""

HAND_OFF = 0.3e-6
"""Until an idle worker starts a task that another has made ready."""
STEAL = 1e-6
"""The same, if the task is not at home with it."""
PER_SUCCESSOR = 0.03e-6
"""What a worker spends on each task that it makes ready for another."""
PER_WORKER = 0.05e-6
"""What the main thread spends on each helper in a run, to invite it and to see it leave."""
PER_MESSAGE = 0.5e-6
"""What the communicating thread spends on a message."""


@dataclass(frozen=True)
class Machine:
    workers: int = 1
    """On each rank, apart from any that only communicates."""
    saturating_workers: float = math.inf
    """As many as use up a rank's memory bandwidth."""
    ranks: int = 2
    """Those that a reduction joins. The recorded ranks stand for all."""
    latency: float = 0
    bandwidth: float = math.inf
    """In bytes per second."""


@dataclass
class Outcome:
    seconds: float = 0
    in_linear_solves: float = 0


def replay(ranks: list[list[Run]], machine: Machine) -> Outcome:
    """The time of the slowest rank."""
    job = Job(machine)
    job.ranks = [Rank(job, number, runs) for number, runs in enumerate(ranks)]
    for rank in job.ranks:
        rank.next_run()
    while job.events:
        job.now, _, action = heapq.heappop(job.events)
        action()
    if any(rank.unfinished for rank in job.ranks):
        raise RuntimeError("the messages of the trace do not match")
    return max((rank.outcome for rank in job.ranks), key=lambda outcome: outcome.seconds)


class Job:
    """The clock and the network."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.ranks: list[Rank] = []
        self.now = 0.0
        self.events: list[tuple[float, int, Callable[[], None]]] = []
        self.order = itertools.count()
        self.meetings: dict[tuple[int, ...], list[Callable[[], None]]] = defaultdict(list)

    def after(self, seconds: float, action: Callable[[], None]) -> None:
        heapq.heappush(self.events, (self.now + seconds, next(self.order), action))

    def meet(self, key: tuple[int, ...], parties: int, delay: float, action: Callable[[], None]) -> None:
        """Calls each party's action some time after the last has come."""
        self.meetings[key].append(action)
        if len(self.meetings[key]) == parties:
            for waiting in self.meetings.pop(key):
                self.after(delay, waiting)


class Rank:
    def __init__(self, job: Job, number: int, runs: list[Run]) -> None:
        self.job = job
        self.number = number
        self.runs = iter(runs)
        self.outcome = Outcome()
        self.unfinished = 0
        self.idle = set(range(job.machine.workers))
        self.queues: dict[int, list[tuple[int, int]]] = {}
        """Those that are not empty, by worker."""
        self.traffic: Counter[tuple[str, int | None]] = Counter()
        self.sender_free = 0.0

    def next_run(self) -> None:
        run = next(self.runs, None)
        if run is None:
            return
        machine = self.job.machine
        slowdown = max(1, machine.workers / machine.saturating_workers)
        self.run = run
        self.waiting = list(run.graph.predecessors)
        self.unfinished = len(self.waiting)
        self.seconds = [0.0] * len(self.waiting)
        for node, phase, seconds in run.tasks:
            self.seconds[node] += seconds * (slowdown if phase in STREAMING else 1)
        # The n-th send to a peer meets its n-th receive, in the order of declaration.
        self.sequence = {}
        for node, message in run.graph.messages.items():
            self.sequence[node] = self.traffic[message.kind, message.peer]
            self.traffic[message.kind, message.peer] += 1
        self.job.after(run.host_seconds + PER_WORKER * (machine.workers - 1), self.start_roots)

    def start_roots(self) -> None:
        self.release([node for node, count in enumerate(self.waiting) if count == 0], 0)

    def release(self, nodes: list[int], finisher: int) -> None:
        """Queues nodes that have become ready, and gives idle workers something to do."""
        graph = self.run.graph
        owners = []
        for node in nodes:
            if node in graph.messages:
                self.post(node)
                continue
            home = graph.homes[node]
            owners.append(finisher if home is None else int(home * self.job.machine.workers))
            heapq.heappush(self.queues.setdefault(owners[-1], []), (graph.deadlines[node], node))
        notified = 0.0
        for owner in owners:
            notified += PER_SUCCESSOR * (owner != finisher)
            if owner != finisher and owner in self.idle and owner in self.queues:
                self.start(owner, owner, notified + HAND_OFF)
        if finisher in self.idle and finisher in self.queues:
            self.start(finisher, finisher, notified)
        while self.idle and self.queues:
            self.start(next(iter(self.idle)), next(iter(self.queues)), notified + STEAL)

    def start(self, worker: int, owner: int, delay: float) -> None:
        queue = self.queues[owner]
        # A thief takes a leaf of the heap, which is among the least urgent.
        _, node = heapq.heappop(queue) if worker == owner else queue.pop()
        if not queue:
            del self.queues[owner]
        self.idle.remove(worker)
        self.job.after(delay + self.seconds[node], partial(self.finish, node, worker))

    def post(self, node: int) -> None:
        job = self.job
        machine = job.machine
        message = self.run.graph.messages[node]
        finish = partial(self.finish, node, None)
        if message.peer is None:
            rounds = math.ceil(math.log2(machine.ranks))
            job.meet((self.sequence[node],), len(job.ranks), rounds * (machine.latency + PER_MESSAGE), finish)
        elif message.kind == "receive":
            job.meet((message.peer, self.number, self.sequence[node]), 2, PER_MESSAGE, finish)
        else:
            self.sender_free = max(self.sender_free, job.now) + PER_MESSAGE + message.bytes / machine.bandwidth
            arrive = partial(job.meet, (self.number, message.peer, self.sequence[node]), 2, PER_MESSAGE, lambda: None)
            job.after(self.sender_free - job.now, finish)
            job.after(self.sender_free - job.now + machine.latency, arrive)

    def finish(self, node: int, worker: int | None) -> None:
        if worker is not None:
            self.idle.add(worker)
        ready = []
        for successor in self.run.graph.successors[node]:
            self.waiting[successor] -= 1
            if self.waiting[successor] == 0:
                ready.append(successor)
        self.release(ready, worker or 0)
        self.unfinished -= 1
        if self.unfinished == 0:
            self.outcome.in_linear_solves += (self.job.now - self.outcome.seconds) * self.run.in_linear_solve
            self.outcome.seconds = self.job.now
            self.next_run()
