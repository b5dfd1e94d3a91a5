//! Declaring tasks and messages.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use rustc_hash::FxHashMap;

use super::{
    Body, Graph, Home, Kernel, Message, Node, Operation, Route, Shape, Task, Work, edges::Edges, narrow,
};
use crate::{
    claims::Footprint,
    data::{Access, AnyDatum, Data, Identity},
};

/// The phase of a message that no task produces or consumes.
const COMMUNICATION: &str = "communication";

/// Collects tasks and messages. The graph gives the result of running them in the order declared.
///
/// All ranks must run their graphs in the same order. The n-th send to a peer in a graph meets the n-th receive
/// from this rank in the peer's graph. Two rules keep an exchange from waiting for ever: a send may hold its
/// buffer until the peer reaches the receive, so ranks cannot swap through one buffer; and the sends of an
/// exchange are declared before the first task that uses any of its receives. Ranks that wait for one another all
/// the same end the job with an error after a minute, as does [`World::finish`](crate::World::finish) if a message
/// was never received.
#[derive(Default)]
pub struct GraphBuilder {
    graph: Graph,
    shape: Shape,
    edges: Edges,
    /// Each datum once, with the strongest access that any node has to it, and its position in that list.
    data: Vec<(AnyDatum, Access)>,
    positions: FxHashMap<Identity, usize>,
    /// The accesses of the node being declared.
    declared: Vec<(Identity, Access, usize)>,
    sends: HashMap<usize, u32>,
    receives: HashMap<usize, u32>,
    last_reduction: Option<u32>,
    /// The flag that turns off the tasks being declared.
    veto: Option<Data<bool>>,
}

impl GraphBuilder {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts to declare a task, whose time will count towards `phase`.
    pub fn task(&mut self, phase: &'static str) -> TaskBuilder<'_> {
        let node = self.start(phase);
        TaskBuilder { builder: self, node }
    }

    /// The tasks that `declare` adds do nothing when their turn comes and `flag` is set, so a loop of unknown
    /// length can be unrolled to its longest. Messages still travel. An inner call's flag replaces the outer's.
    pub fn unless(&mut self, flag: &Data<bool>, declare: impl FnOnce(&mut Self)) {
        let outer = self.veto.replace(flag.clone());
        declare(self);
        self.veto = outer;
    }

    /// Sends the whole of `buffer` to rank `peer`. The tasks that lead to it go first.
    pub fn send(&mut self, peer: usize, buffer: &Data<Vec<f64>>) {
        let route = next_route(&mut self.sends, peer);
        self.message(Operation::Send(route), buffer);
    }

    /// Fills `buffer` from rank `peer`, which must send just as many values.
    pub fn receive(&mut self, peer: usize, buffer: &Data<Vec<f64>>) {
        let route = next_route(&mut self.receives, peer);
        self.message(Operation::Receive(route), buffer);
    }

    /// Sums `buffer` over all ranks in place, with the same bits on each, while other tasks run.
    pub fn all_reduce(&mut self, buffer: &Data<Vec<f64>>) {
        self.message(Operation::Reduce, buffer);
    }

    /// Finishes the graph.
    pub fn build(mut self) -> Graph {
        static BUILT: AtomicU64 = AtomicU64::new(0);
        self.shape.number = 1 + BUILT.fetch_add(1, Ordering::Relaxed);
        self.attribute_receives();
        self.graph.work.shrink_to_fit();
        self.graph.accesses.shrink_to_fit();
        Graph { shape: Arc::new(self.shape), footprint: Arc::new(Footprint::new(self.data)), ..self.graph }
    }

    fn start(&mut self, phase: &'static str) -> Node {
        self.declared.clear();
        let phase = crate::ledger::intern(&mut self.shape.phases, phase);
        Node { home: None, phase, urgent: false }
    }

    fn declare<T: Send + Sync + 'static>(&mut self, data: &Data<T>, access: Access) {
        let position = *self.positions.entry(data.identity()).or_insert_with(|| {
            self.data.push((data.erased(), Access::Read));
            self.data.len() - 1
        });
        self.declared.push((data.identity(), access, position));
    }

    fn message(&mut self, operation: Operation, buffer: &Data<Vec<f64>>) {
        let index = narrow(self.graph.len());
        let (access, urgent, after) = match operation {
            Operation::Send(_) => (Access::Read, true, None),
            Operation::Receive(_) => (Access::Write, false, None),
            Operation::Reduce => (Access::Write, true, self.last_reduction.replace(index)),
        };
        let node = Node { urgent, ..self.start(COMMUNICATION) };
        self.declare(buffer, access);
        self.finish(node, Body::Message(narrow(self.graph.messages.len())), after);
        self.graph.messages.push(Message { node: index, operation, buffer: buffer.clone() });
        // A message belongs to the phase that produced it.
        let Shape { nodes, predecessors, .. } = &mut self.shape;
        if let Some(&producer) = predecessors[index as usize].iter().max() {
            nodes[index as usize].phase = nodes[producer as usize].phase;
        }
    }

    /// Gives each receive the phase of the first node that waits for it.
    fn attribute_receives(&mut self) {
        let Shape { nodes, predecessors, .. } = &mut self.shape;
        for node in (0..nodes.len()).rev() {
            for earlier in predecessors[node].iter().map(|&earlier| earlier as usize) {
                let operation =
                    self.graph.message(earlier).map(|message| self.graph.messages[message].operation);
                if let Some(Operation::Receive(_)) = operation {
                    nodes[earlier].phase = nodes[node].phase;
                }
            }
        }
    }

    fn finish(&mut self, node: Node, body: Body, after: Option<u32>) {
        let Self { graph, shape, edges, data, declared, .. } = self;
        // Writes sort first, so they are what stays of a datum declared twice.
        declared.sort_unstable();
        declared.dedup_by_key(|(identity, ..)| *identity);
        let mut accesses = [narrow(graph.accesses.len()); 3];
        for (kind, end) in [(Access::Write, 1), (Access::Read, 2)] {
            for &(identity, access, position) in declared.iter().filter(|(_, access, _)| *access == kind) {
                graph.accesses.push(identity);
                let strongest = &mut data[position].1;
                *strongest = access.min(*strongest);
            }
            accesses[end] = narrow(graph.accesses.len());
        }
        graph.work.push(Work { body, accesses });
        let uses = declared.iter().map(|&(_, access, position)| (position, access));
        shape.predecessors.push(edges.add(&shape.nodes, node, uses, after));
        shape.nodes.push(node);
    }
}

fn next_route(counts: &mut HashMap<usize, u32>, peer: usize) -> Route {
    let count = counts.entry(peer).or_default();
    *count += 1;
    Route { peer, ordinal: *count - 1 }
}

/// A task being declared. It joins the graph when it is given something to [`run`](Self::run).
#[must_use = "a task joins the graph only with `run` or `try_run`"]
pub struct TaskBuilder<'a> {
    builder: &'a mut GraphBuilder,
    node: Node,
}

impl TaskBuilder<'_> {
    /// Keeps the task on this worker, unless another runs out of work. A task without a home runs wherever
    /// its last input was made.
    pub fn home(mut self, home: Home) -> Self {
        self.node.home = Some(home);
        self
    }

    /// Puts the task and those that lead to it ahead of others that are ready, as a send does.
    pub fn urgent(mut self, urgent: bool) -> Self {
        self.node.urgent = urgent;
        self
    }

    /// Declares that the task reads `data`.
    pub fn reads<T: Send + Sync + 'static>(self, data: &Data<T>) -> Self {
        self.builder.declare(data, Access::Read);
        self
    }

    /// Declares that the task writes `data`, and may read it.
    pub fn writes<T: Send + Sync + 'static>(self, data: &Data<T>) -> Self {
        self.builder.declare(data, Access::Write);
        self
    }

    /// Declares that the task reads each of `data`.
    pub fn reads_all<'d, T: Send + Sync + 'static>(
        self,
        data: impl IntoIterator<Item = &'d Data<T>>,
    ) -> Self {
        data.into_iter().fold(self, Self::reads)
    }

    /// Declares that the task writes each of `data`.
    pub fn writes_all<'d, T: Send + Sync + 'static>(
        self,
        data: impl IntoIterator<Item = &'d Data<T>>,
    ) -> Self {
        data.into_iter().fold(self, Self::writes)
    }

    /// Adds the task, with what it does.
    pub fn run(self, kernel: impl Fn(&Task) + Send + Sync + 'static) {
        self.try_run(move |task| {
            kernel(task);
            Ok(())
        });
    }

    /// Adds a task that can fail. Its message ends the run, and on several ranks the whole job.
    pub fn try_run(self, kernel: impl Fn(&Task) -> Result<(), String> + Send + Sync + 'static) {
        let kernel: Kernel = match self.builder.veto.clone() {
            None => Box::new(kernel),
            Some(flag) => {
                self.builder.declare(&flag, Access::Read);
                Box::new(move |task| if *task.read(&flag) { Ok(()) } else { kernel(task) })
            }
        };
        self.builder.finish(self.node, Body::Kernel(kernel), None);
    }
}
