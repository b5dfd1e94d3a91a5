//! Running a graph on the workers.

mod countdown;
mod dataflow;
mod exchange;
mod idleness;
mod loops;
mod ready;
#[cfg(test)]
mod tests;
mod worker;

use std::{
    ops::Range,
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
};

use dataflow::Dataflow;
pub(crate) use exchange::Exchange;
use loops::Loops;
pub(crate) use worker::Worker;

use crate::{
    Error, Executor, Graph, Home, World, claims::Claim, clock::Patience, graph::Operation, team::Attendance,
    trace::ReplaySpans,
};

/// One run of a graph, as all its workers see it.
pub(crate) struct Run<'a> {
    pub graph: &'a Graph,
    pub _claim: Claim<'a>,
    /// The ledger's number for each of the graph's phases.
    pub phases: &'a [u16],
    /// The trace's number for this run, if it is recorded.
    pub recording: Option<u32>,
    pub patience: Patience,
    pub failure: Failure,
    /// Whether a task booked time to another phase than its own.
    pub switched: AtomicBool,
    /// The helpers that have long been without a task.
    pub drowsy: AtomicUsize,
    pub spans: Option<ReplaySpans>,
}

impl Run<'_> {
    #[inline]
    fn phase(&self, node: usize) -> u16 {
        self.phases[usize::from(self.graph.shape.nodes[node].phase)]
    }
}

/// The first failure of a run. Workers start no task after it.
#[derive(Default)]
pub(crate) struct Failure {
    happened: AtomicBool,
    message: OnceLock<String>,
}

impl Failure {
    pub fn report(&self, message: String) {
        _ = self.message.set(message);
        self.happened.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn happened(&self) -> bool {
        self.happened.load(Ordering::Relaxed)
    }

    pub fn message(&self) -> Option<&String> {
        self.message.get()
    }
}

/// The workers of a runtime, and which of them tasks are at home with.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Crew {
    pub workers: usize,
    /// Whether worker 0 is left out, to keep it free for messages.
    pub has_communicator: bool,
}

impl Crew {
    fn first(self) -> usize {
        self.has_communicator.into()
    }

    fn computing(self) -> usize {
        self.workers - self.first()
    }

    /// Those of `count` pieces that are at home with `worker`.
    pub fn block(self, worker: usize, count: usize) -> Range<usize> {
        worker.checked_sub(self.first()).map_or(0..0, |worker| Home::block(worker, self.computing(), count))
    }
}

/// What a schedule is laid out for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Deployment {
    pub executor: Executor,
    pub crew: Crew,
    /// Whether messages travel. On one rank they are tasks that do nothing.
    pub communicates: bool,
}

impl Deployment {
    /// The index of the message that `node` is, if it needs the exchange.
    fn message(self, graph: &Graph, node: usize) -> Option<usize> {
        graph.message(node).filter(|_| self.communicates)
    }

    /// The worker of a task. Those without a home are dealt out in turn.
    fn worker(self, graph: &Graph, node: usize) -> usize {
        let computing = self.crew.computing();
        self.crew.first()
            + graph.shape.nodes[node].home.map_or(node % computing, |home| home.worker(computing))
    }
}

enum Strategy {
    /// One worker and no messages: declaration order, with nothing to synchronise.
    InOrder,
    Dataflow(Box<Dataflow>),
    Loops(Box<Loops>),
}

/// A graph laid out for an executor, with the state that replays reuse.
pub(crate) struct Schedule {
    pub deployment: Deployment,
    strategy: Strategy,
}

impl Schedule {
    pub fn new(graph: &Graph, deployment: Deployment, world: &World) -> Result<Self, Error> {
        for message in &graph.messages {
            if let Operation::Send(route) | Operation::Receive(route) = message.operation {
                world.check_route(route)?;
            }
        }
        let strategy = match deployment.executor {
            _ if deployment.crew.workers == 1 && !deployment.communicates => Strategy::InOrder,
            Executor::Graph => Strategy::Dataflow(Box::new(Dataflow::new(graph, deployment))),
            Executor::Loops => Strategy::Loops(Box::new(Loops::new(graph, deployment))),
        };
        Ok(Self { deployment, strategy })
    }

    /// Readies a new schedule, or one whose last run succeeded, and says who must attend.
    pub fn begin(&mut self) -> Attendance {
        match &mut self.strategy {
            Strategy::InOrder => Attendance::Whoever,
            Strategy::Dataflow(dataflow) => {
                dataflow.begin();
                Attendance::Whoever
            }
            Strategy::Loops(loops) => {
                loops.begin();
                Attendance::Everyone
            }
        }
    }

    /// One worker's part in a run. Worker 0 brings the exchange, if messages travel.
    ///
    /// # Safety
    /// The schedule must be that of the run's graph, just begun, and each worker may come once.
    pub unsafe fn work(
        &self,
        run: &Run,
        worker: &mut Worker,
        exchange: Option<&mut Exchange>,
    ) -> Result<(), String> {
        // SAFETY: edges point forward, so declaration order respects them. The rest is passed on.
        unsafe {
            match &self.strategy {
                Strategy::InOrder => worker.perform_all(run, 0..run.graph.len()),
                Strategy::Dataflow(dataflow) => dataflow.work(run, worker, exchange),
                Strategy::Loops(loops) => loops.work(run, worker, exchange),
            }
        }
    }
}
