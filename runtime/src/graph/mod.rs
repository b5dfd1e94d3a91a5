//! Task graphs: what they hold once built.

mod builder;
mod edges;
mod scratch;
mod task;

use std::sync::{Arc, Mutex};

pub use builder::{GraphBuilder, TaskBuilder};
pub(crate) use scratch::{Scratch, Switch};
pub use task::Task;

use crate::{Data, claims::Footprint, data::Identity, execute::Schedule, lists::Lists};

/// The worker that a piece of data belongs with, whatever the number of workers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Home {
    index: u32,
    count: u32,
}

impl Home {
    /// The home of piece `index` of `count`. Each worker gets one block of consecutive pieces.
    ///
    /// # Panics
    /// Unless `index < count`.
    #[track_caller]
    pub fn new(index: usize, count: usize) -> Self {
        assert!(index < count, "there is no piece {index} among {count}");
        Self { index: index as u32, count: narrow(count) }
    }

    pub(crate) fn index(self) -> u32 {
        self.index
    }

    pub(crate) fn count(self) -> u32 {
        self.count
    }

    /// Which of so many workers it belongs with.
    pub fn worker(self, workers: usize) -> usize {
        (u64::from(self.index) * workers as u64 / u64::from(self.count)) as usize
    }

    /// The pieces whose home is `worker`.
    pub(crate) fn block(worker: usize, workers: usize, count: usize) -> std::ops::Range<usize> {
        (worker * count).div_ceil(workers)..((worker + 1) * count).div_ceil(workers)
    }
}

/// Indices are 32 bits wide, to keep large graphs in cache.
pub(crate) fn narrow(index: usize) -> u32 {
    u32::try_from(index).expect("a graph holds fewer than 2^32 tasks, accesses and edges")
}

/// What scheduling and tracing know of a task or a message.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub home: Option<Home>,
    /// An index into [`Shape::phases`].
    pub phase: u16,
    /// Whether the node and its ancestors go first.
    pub urgent: bool,
}

/// A graph without its closures and data. Nodes are in declaration order, so edges point forward.
#[derive(Default)]
pub(crate) struct Shape {
    /// Tells graphs apart in spans and traces.
    pub number: u64,
    pub nodes: Vec<Node>,
    pub predecessors: Lists,
    pub phases: Vec<&'static str>,
}

/// The other end of a message. Its ordinal counts the graph's earlier messages that go the same way.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    pub peer: usize,
    pub ordinal: u32,
}

#[derive(Clone, Copy)]
pub(crate) enum Operation {
    Send(Route),
    Receive(Route),
    Reduce,
}

pub(crate) struct Message {
    pub node: u32,
    pub operation: Operation,
    pub buffer: Data<Vec<f64>>,
}

type Kernel = Box<dyn Fn(&Task) -> Result<(), String> + Send + Sync>;

enum Body {
    Kernel(Kernel),
    Message(u32),
}

struct Work {
    body: Body,
    /// In [`Graph::accesses`]: where the written data start, where the read ones start, and where those end.
    accesses: [u32; 3],
}

/// Tasks and messages with their dependencies, built once by a [`GraphBuilder`] and run many times.
#[derive(Default)]
pub struct Graph {
    pub(crate) shape: Arc<Shape>,
    pub(crate) messages: Vec<Message>,
    /// Laid out by the first run, for that runtime's executor and workers.
    pub(crate) schedule: Mutex<Option<Schedule>>,
    work: Vec<Work>,
    accesses: Vec<Identity>,
    pub(crate) footprint: Arc<Footprint>,
}

impl Graph {
    /// The number of tasks and messages.
    pub fn len(&self) -> usize {
        self.work.len()
    }

    /// Whether there is nothing to run.
    pub fn is_empty(&self) -> bool {
        self.work.is_empty()
    }

    /// The index in `messages` of a node that is one.
    pub(crate) fn message(&self, node: usize) -> Option<usize> {
        match self.work[node].body {
            Body::Message(message) => Some(message as usize),
            Body::Kernel(_) => None,
        }
    }

    /// Runs a task. A message does nothing here, which is what a reduction on one rank means.
    ///
    /// # Safety
    /// The graph must be claimed, the node's predecessors must have finished, and its successors must wait.
    #[inline]
    pub(crate) unsafe fn perform(&self, node: usize, scratch: &mut Scratch) -> Result<(), String> {
        let Work { body: Body::Kernel(kernel), accesses } = &self.work[node] else { return Ok(()) };
        let [writes, reads, end] = accesses.map(|position| position as usize);
        let phase = self.shape.phases[usize::from(self.shape.nodes[node].phase)];
        // SAFETY: the claim keeps out all but this graph's nodes, and any of those that conflicts with this
        // one is its ancestor or descendant. The builder sorted the lists.
        kernel(&unsafe {
            Task::new(phase, &self.accesses[writes..reads], &self.accesses[reads..end], scratch)
        })
    }
}
