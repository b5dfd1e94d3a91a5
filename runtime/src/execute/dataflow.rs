//! The graph executor: a node starts when its last predecessor ends.
//!
//! Whoever finishes a node's last predecessor has seen what all of them wrote, and passes that on through the queue
//! that it puts the node in: a worker's ready set, or the queue of messages that worker 0 posts.

use std::sync::atomic::{AtomicUsize, Ordering};

use crossbeam::{queue::ArrayQueue, utils::CachePadded};

use super::{
    Deployment, Exchange, Run, Worker,
    countdown::Countdown,
    idleness::Idleness,
    ready::{End, ReadySet},
};
use crate::{
    Graph, clock,
    graph::{Shape, narrow},
    lists::Lists,
    placement::Reach,
};

/// A node in the schedule. Slots are sorted by queue, then by priority, so workers rarely share a cache line.
struct Slot {
    countdown: Countdown,
    node: u32,
    /// Its worker, or the number of workers for a message.
    queue: u16,
    /// A task without a home.
    floats: bool,
}

struct Queue {
    first_slot: usize,
    ready: ReadySet,
    /// The ready set at the start of a run.
    roots: Box<[u64]>,
}

pub(super) struct Dataflow {
    slots: Vec<Slot>,
    successors: Lists,
    /// By worker.
    queues: Vec<Queue>,
    /// The slots of the messages that are ready, and of those that are so from the start.
    outbox: ArrayQueue<u32>,
    root_messages: Vec<u32>,
    /// By message.
    message_slots: Vec<u32>,
    /// Whether worker 0 leaves all tasks to the others.
    has_communicator: bool,
    /// The run is over when all nodes without successors are, so only those are counted.
    sinks: usize,
    unfinished_sinks: CachePadded<AtomicUsize>,
}

/// What a worker keeps to itself for the moment.
struct Hand {
    runs_tasks: bool,
    /// A floating task that it made ready, and runs next while its inputs are in cache.
    kept: Option<usize>,
    /// Those that it reports when its queue is empty, since all workers share the count.
    finished_sinks: usize,
}

/// The nodes by priority: by the first urgent node that waits for them, then as declared.
///
/// In a long graph nearly every task leads to some send, so it is the earliest deadline that matters.
fn by_priority(shape: &Shape) -> Vec<u32> {
    let mut deadlines = vec![u32::MAX; shape.nodes.len()];
    for (index, node) in shape.nodes.iter().enumerate().rev() {
        if node.urgent {
            deadlines[index] = narrow(index);
        }
        for &earlier in &shape.predecessors[index] {
            deadlines[earlier as usize] = deadlines[earlier as usize].min(deadlines[index]);
        }
    }
    let mut order: Vec<_> = (0..narrow(deadlines.len())).collect();
    order.sort_by_key(|&node| deadlines[node as usize]);
    order
}

impl Dataflow {
    pub fn new(graph: &Graph, deployment: Deployment) -> Self {
        let shape = &*graph.shape;
        let workers = deployment.crew.workers;
        let queue_of =
            |node| deployment.message(graph, node).map_or(deployment.worker(graph, node), |_| workers);
        let order = by_priority(shape);
        let members = Lists::grouped(workers + 1, order.iter().map(|&node| (queue_of(node as usize), node)));

        let mut slots = Vec::with_capacity(graph.len());
        let mut slot_of = vec![0; graph.len()];
        for queue in 0..=workers {
            for &node in &members[queue] {
                slot_of[node as usize] = narrow(slots.len());
                slots.push(Slot {
                    countdown: Countdown::new(narrow(shape.predecessors[node as usize].len())),
                    node,
                    queue: queue as u16,
                    floats: queue < workers && shape.nodes[node as usize].home.is_none(),
                });
            }
        }
        let slot_of = &slot_of;
        let edges = order.iter().flat_map(|&node| {
            let earlier = shape.predecessors[node as usize].iter();
            earlier.map(move |&earlier| (slot_of[earlier as usize] as usize, slot_of[node as usize]))
        });
        let successors = Lists::grouped(slots.len(), edges);

        let is_root = |node: &&u32| shape.predecessors[**node as usize].is_empty();
        let roots = |queue: usize| members[queue].iter().filter(is_root).map(|&node| slot_of[node as usize]);
        let queue = |worker: usize| {
            let first_slot = members[worker].first().map_or(0, |&node| slot_of[node as usize] as usize);
            let mut ready = ReadySet::new(members[worker].len());
            roots(worker).for_each(|slot| ready.insert(slot as usize - first_slot));
            Queue { first_slot, roots: ready.snapshot(), ready }
        };
        Self {
            queues: (0..workers).map(queue).collect(),
            outbox: ArrayQueue::new(members[workers].len().max(1)),
            root_messages: roots(workers).collect(),
            message_slots: graph.messages.iter().map(|message| slot_of[message.node as usize]).collect(),
            has_communicator: deployment.crew.has_communicator && deployment.communicates,
            sinks: (0..slots.len()).filter(|&slot| successors[slot].is_empty()).count(),
            unfinished_sinks: CachePadded::default(),
            slots,
            successors,
        }
    }

    pub fn begin(&mut self) {
        *self.unfinished_sinks.get_mut() = self.sinks;
        self.queues.iter_mut().for_each(|queue| queue.ready.restore(&queue.roots));
        self.root_messages.iter().for_each(|&slot| self.enqueue(slot as usize));
    }

    /// # Safety
    /// As for [`super::Schedule::work`].
    pub unsafe fn work(
        &self,
        run: &Run,
        worker: &mut Worker,
        mut exchange: Option<&mut Exchange>,
    ) -> Result<(), String> {
        let runs_tasks = !(self.has_communicator && worker.index == 0);
        let mut hand = Hand { runs_tasks, kept: None, finished_sinks: 0 };
        let mut idleness: Option<Idleness> = None;
        // A worker whose last task was stolen looks for the next at once.
        let mut thieving = false;
        // Reading the clock is a good part of a task's overhead, so a streak of one phase is booked at its
        // end, unless the trace or the exchange needs the time.
        let books_streaks = run.recording.is_none() && exchange.is_none();
        let mut unbooked = None;
        worker.mark = clock::now();
        while !run.failure.happened() {
            if let Some(exchange) = exchange.as_deref_mut() {
                self.communicate(run, worker, exchange, idleness.as_ref(), &mut hand)?;
            }
            let own = hand.kept.take().or_else(|| self.take(worker.index, End::Front));
            let next_phase = own.map(|slot| run.phase(self.slots[slot].node as usize));
            if let Some(node) = unbooked.take_if(|node| next_phase != Some(run.phase(*node))) {
                worker.book(None, run.phase(node), node, None);
            }
            let found = own.map(|slot| (slot, None)).or_else(|| {
                let is_due =
                    thieving || idleness.as_mut().is_some_and(|idleness| idleness.may_steal(worker.mark));
                if is_due && runs_tasks { self.steal(worker) } else { None }
            });
            thieving = own.is_none() && found.is_some();
            if let Some((slot, stolen)) = found {
                if let Some(idleness) = idleness.take() {
                    idleness.end(run);
                }
                let node = self.slots[slot].node as usize;
                // SAFETY: a slot is handed out once, when its count of unfinished predecessors reaches zero,
                // and it stays in its successors' counts until `finish`.
                unsafe { worker.perform(run, node)? };
                self.finish(slot, &mut hand);
                if books_streaks && stolen.is_none() {
                    unbooked = Some(node);
                } else {
                    worker.book(run.recording, run.phase(node), node, stolen);
                }
            } else if self.is_over(&mut hand) {
                break;
            } else {
                idleness.get_or_insert(Idleness::new(worker.mark)).pause(run, worker.index, worker.mark);
                worker.mark = clock::now();
            }
        }
        Ok(())
    }

    /// Starts the messages that are ready, and looks for finished ones if idle or if it is time to.
    fn communicate(
        &self,
        run: &Run,
        worker: &mut Worker,
        exchange: &mut Exchange,
        idleness: Option<&Idleness>,
        hand: &mut Hand,
    ) -> Result<(), String> {
        let mut acted = false;
        // Popping from an empty queue would cost a fence.
        while !self.outbox.is_empty()
            && let Some(slot) = self.outbox.pop()
        {
            let node = self.slots[slot as usize].node as usize;
            // SAFETY: as for a task; the slot is finished only when the exchange reports the message.
            unsafe { exchange.start(run, run.graph.message(node).expect("the outbox holds messages")) };
            acted = true;
        }
        if exchange.wants_poll(worker.mark, idleness.is_some()) {
            exchange.poll(run, |message| self.finish(self.message_slots[message] as usize, hand))?;
            acted = true;
        }
        if acted {
            worker.mark = clock::now();
        }
        match idleness {
            Some(idleness) if run.drowsy.load(Ordering::Relaxed) + 1 == self.queues.len() => {
                exchange.check_for_deadlock(run, idleness.length(worker.mark))
            }
            _ => Ok(()),
        }
    }

    /// Reports a worker's finished sinks, and says whether all have been.
    fn is_over(&self, hand: &mut Hand) -> bool {
        if hand.finished_sinks > 0 {
            self.unfinished_sinks.fetch_sub(std::mem::take(&mut hand.finished_sinks), Ordering::Release);
        }
        self.unfinished_sinks.load(Ordering::Acquire) == 0
    }

    #[inline]
    fn take(&self, queue: usize, end: End) -> Option<usize> {
        let queue = &self.queues[queue];
        queue.ready.take(end).map(|member| queue.first_slot + member)
    }

    fn steal(&self, thief: &Worker) -> Option<(usize, Option<Reach>)> {
        thief
            .victims
            .iter()
            .find_map(|victim| Some((self.take(victim.worker, End::Back)?, Some(victim.reach))))
    }

    #[inline]
    fn enqueue(&self, slot: usize) {
        match self.queues.get(usize::from(self.slots[slot].queue)) {
            Some(queue) => queue.ready.insert(slot - queue.first_slot),
            None => self.outbox.push(slot as u32).expect("the outbox has room for every message"),
        }
    }

    #[inline]
    fn finish(&self, slot: usize, hand: &mut Hand) {
        let successors = &self.successors[slot];
        hand.finished_sinks += usize::from(successors.is_empty());
        for index in successors.iter().map(|&index| index as usize) {
            let successor = &self.slots[index];
            if !successor.countdown.arrive() {
                continue;
            }
            if successor.floats && hand.runs_tasks && hand.kept.is_none() {
                hand.kept = Some(index);
            } else {
                self.enqueue(index);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Data, GraphBuilder, Home};

    #[test]
    fn what_leads_to_the_earliest_send_goes_first() {
        let [interior, edge, buffer] = [(); 3].map(|()| Data::new(vec![0.0]));
        let mut builder = GraphBuilder::new();
        builder.task("never sent").run(|_| ());
        builder.task("interior").writes(&interior).run(|_| ());
        builder.task("edge").writes(&edge).run(|_| ());
        builder.task("pack").reads(&edge).writes(&buffer).run(|_| ());
        builder.send(1, &buffer);
        builder.send(1, &interior);
        builder.task("marked").urgent(true).run(|_| ());
        assert_eq!(by_priority(&builder.build().shape), [2, 3, 4, 1, 5, 6, 0]);
    }

    #[test]
    fn edges_implied_within_a_home_are_dropped() {
        let basis: Vec<_> = (0..20).map(Data::new).collect();
        let mut builder = GraphBuilder::new();
        for (index, vector) in basis.iter().enumerate() {
            builder
                .task("extend")
                .home(Home::new(0, 1))
                .reads_all(&basis[..index])
                .writes(vector)
                .run(|_| ());
        }
        assert_eq!(builder.build().shape.predecessors[19], [18]);
    }
}
