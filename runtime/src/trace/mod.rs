//! Recording a timeline, writing it as a trace, and reading that back as a profile.

mod analysis;
mod export;
mod format;
mod instrument;
mod profile;
mod spans;
mod structure;
mod synchronise;

use std::sync::Arc;

pub(crate) use export::Sources;
pub(crate) use instrument::{LoopSpan, ReplaySpans, phase_span};
pub use profile::{Communication, CriticalPath, PhaseProfile, Profile};
use spans::Spans;
pub use spans::trace_layer;
use synchronise::Reading;

use crate::{World, clock::Nanoseconds, graph::Shape, placement::Reach};

/// The tasks and messages in the timeline of a whole job: a file of under 100 MB, which viewers still open.
const JOB_CAPACITY: usize = 500_000;
/// What each rank may record however many there are.
const LEAST_RANK_CAPACITY: usize = 10_000;

pub(crate) struct TaskRecord {
    pub run: u32,
    pub node: u32,
    pub phase: u16,
    pub stolen: Option<Reach>,
    pub start: Nanoseconds,
    pub end: Nanoseconds,
}

/// A send and its receive have the same sequence number.
#[derive(Clone, Copy)]
pub(crate) enum MessageKind {
    Send { peer: usize, sequence: u64 },
    Receive { peer: usize, sequence: u64 },
    Reduction,
}

pub(crate) struct MessageRecord {
    pub run: u32,
    pub node: u32,
    pub kind: MessageKind,
    pub phase: u16,
    pub bytes: usize,
    pub start: Nanoseconds,
    pub end: Nanoseconds,
}

struct RunRecord {
    /// Absent for a parallel loop.
    shape: Option<Arc<Shape>>,
    start: Nanoseconds,
    end: Nanoseconds,
}

/// Decides which runs are recorded, and keeps what the workers do not.
pub(crate) struct Recorder {
    capacity: usize,
    /// The nodes of all runs, and of those recorded.
    seen: usize,
    recorded: usize,
    runs: Vec<RunRecord>,
    spans: Spans,
    first_reading: Reading,
}

impl Recorder {
    /// Collective.
    pub fn new(world: &World) -> Self {
        let capacity = (JOB_CAPACITY / world.size()).max(LEAST_RANK_CAPACITY);
        let runs = Vec::with_capacity(capacity);
        let spans = Spans::capture(capacity / 10);
        Self { capacity, seen: 0, recorded: 0, runs, spans, first_reading: Reading::take(world) }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The number of a new run, if it is to be recorded. Runs are recorded whole, so the last may overshoot.
    pub fn begin(&mut self, nodes: usize, shape: Option<&Arc<Shape>>) -> Option<u32> {
        self.seen += nodes;
        (nodes > 0 && self.recorded < self.capacity).then(|| {
            self.recorded += nodes;
            self.runs.push(RunRecord { shape: shape.cloned(), start: 0, end: 0 });
            self.runs.len() as u32 - 1
        })
    }

    pub fn end(&mut self, run: u32, start: Nanoseconds, end: Nanoseconds) {
        let record = &mut self.runs[run as usize];
        record.start = start;
        record.end = end;
    }

    pub fn note_host_work(&self, phase: &'static str, start: Nanoseconds, end: Nanoseconds) {
        self.spans.add(phase, start, end);
    }
}
