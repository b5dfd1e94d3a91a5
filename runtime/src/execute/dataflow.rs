//! The graph executor: a node starts when its last predecessor ends.
//!
//! Each node counts its unfinished predecessors. The decrements are acquire-release, so whoever reaches zero has
//! seen what all of them wrote, and passes that on through the ready set. It also rewinds the count, which
//! leaves the schedule ready for the next run.

use std::{
    sync::atomic::{AtomicU32, AtomicUsize, Ordering},
    thread,
    time::Duration,
};

use crossbeam::utils::CachePadded;

use super::{
    Deployment, Exchange, Run, Worker,
    ready::{End, ReadySet},
};
use crate::{
    Graph,
    clock::{self, Nanoseconds},
    graph::{Shape, narrow},
    lists::Lists,
    placement::Reach,
};

/// How long a worker waits for work of its own before it takes a task away from that task's cache.
const STEAL_DELAY: Nanoseconds = 1_000;
/// After this long without a task, as beside a long serial one, a helper naps between looks.
const DROWSY: Nanoseconds = 5_000_000;
const NAP: Duration = Duration::from_micros(50);

/// A node in the schedule. Slots are sorted by queue, then by priority, so workers rarely share a cache line.
struct Slot {
    unfinished: AtomicU32,
    predecessors: u32,
    node: u32,
    queue: u16,
    /// A task without a home.
    floats: bool,
}

struct Queue {
    first_slot: usize,
    ready: ReadySet,
}

pub(super) struct Dataflow {
    slots: Vec<Slot>,
    successors: Lists,
    /// One for each worker, and a last one for messages.
    queues: Vec<Queue>,
    message_slots: Vec<u32>,
    roots: Vec<usize>,
    /// The run is over when all nodes without successors are, so only those touch a shared count.
    sinks: usize,
    unfinished_sinks: CachePadded<AtomicUsize>,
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
        let queue_of = |node| {
            deployment.message(graph, node).map_or(deployment.worker(graph, node), |_| deployment.workers)
        };
        let order = by_priority(shape);
        let members =
            Lists::grouped(deployment.workers + 1, order.iter().map(|&node| (queue_of(node as usize), node)));

        let (mut slots, mut queues) = (Vec::with_capacity(graph.len()), Vec::new());
        let mut slot_of = vec![0; graph.len()];
        for queue in 0..=deployment.workers {
            queues.push(Queue { first_slot: slots.len(), ready: ReadySet::new(members[queue].len()) });
            for &node in &members[queue] {
                slot_of[node as usize] = narrow(slots.len());
                let predecessors = narrow(shape.predecessors[node as usize].len());
                let floats = queue < deployment.workers && shape.nodes[node as usize].home.is_none();
                slots.push(Slot {
                    unfinished: predecessors.into(),
                    predecessors,
                    node,
                    queue: queue as u16,
                    floats,
                });
            }
        }
        let slot_of = &slot_of;
        let edges = order.iter().flat_map(|&node| {
            let earlier = shape.predecessors[node as usize].iter();
            earlier.map(move |&earlier| (slot_of[earlier as usize] as usize, slot_of[node as usize]))
        });
        let successors = Lists::grouped(slots.len(), edges);
        Self {
            message_slots: graph.messages.iter().map(|message| slot_of[message.node as usize]).collect(),
            roots: (0..slots.len()).filter(|&slot| slots[slot].predecessors == 0).collect(),
            sinks: (0..slots.len()).filter(|&slot| successors[slot].is_empty()).count(),
            unfinished_sinks: CachePadded::default(),
            slots,
            successors,
            queues,
        }
    }

    pub fn begin(&mut self) {
        *self.unfinished_sinks.get_mut() = self.sinks;
        self.roots.iter().for_each(|&slot| self.enqueue(slot));
    }

    /// # Safety
    /// As for [`super::Schedule::work`].
    pub unsafe fn work(
        &self,
        run: &Run,
        worker: &mut Worker,
        mut exchange: Option<&mut Exchange>,
    ) -> Result<(), String> {
        // A floating task that this worker made ready, and runs next while its inputs are in cache.
        let mut kept = None;
        let (mut idle_since, mut thieving) = (None, false);
        // Reading the clock is a good part of a task's overhead, so a streak of one phase is booked at its
        // end, unless the trace or the exchange needs the time.
        let books_streaks = run.recording.is_none() && exchange.is_none();
        let mut unbooked = None;
        worker.mark = clock::now();
        while !run.failure.happened() {
            if let Some(exchange) = exchange.as_deref_mut() {
                self.communicate(run, worker, exchange, idle_since.is_some(), &mut kept)?;
            }
            let idle = idle_since.map_or(0, |start| worker.mark.saturating_sub(start));
            let own = kept.take().or_else(|| self.take(worker.index, End::Front)).map(|slot| (slot, None));
            let next_phase = own.map(|(slot, _)| run.phase(self.slots[slot].node as usize));
            if let Some(node) = unbooked.take_if(|node| next_phase != Some(run.phase(*node))) {
                worker.book(None, run.phase(node), node, None);
            }
            let found =
                own.or_else(|| if thieving || idle >= STEAL_DELAY { self.steal(worker) } else { None });
            thieving = own.is_none() && found.is_some();
            if let Some((slot, stolen)) = found {
                let node = self.slots[slot].node as usize;
                // SAFETY: a slot is handed out once, when its count of unfinished predecessors reaches zero,
                // and it stays in its successors' counts until `finish`.
                unsafe { worker.perform(run, node)? };
                self.finish(slot, &mut kept);
                if books_streaks && stolen.is_none() {
                    unbooked = Some(node);
                } else {
                    worker.book(run.recording, run.phase(node), node, stolen);
                }
                idle_since = None;
            } else if self.unfinished_sinks.load(Ordering::Acquire) == 0 {
                break;
            } else {
                idle_since.get_or_insert(worker.mark);
                if worker.index > 0 && idle > DROWSY {
                    thread::sleep(NAP);
                } else {
                    run.patience.pause(idle);
                }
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
        idle: bool,
        kept: &mut Option<usize>,
    ) -> Result<(), String> {
        let mut acted = false;
        while let Some(slot) = self.take(self.queues.len() - 1, End::Front) {
            let message =
                run.graph.message(self.slots[slot].node as usize).expect("this queue holds messages");
            // SAFETY: as for a task; the slot is finished only when the exchange reports the message.
            unsafe { exchange.start(run, message) };
            acted = true;
        }
        if exchange.wants_poll(worker.mark, idle) {
            exchange.poll(run, |message| self.finish(self.message_slots[message] as usize, kept))?;
            acted = true;
        }
        if acted {
            worker.mark = clock::now();
        }
        Ok(())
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
        let queue = &self.queues[usize::from(self.slots[slot].queue)];
        queue.ready.insert(slot - queue.first_slot);
    }

    #[inline]
    fn finish(&self, slot: usize, kept: &mut Option<usize>) {
        let successors = &self.successors[slot];
        if successors.is_empty() {
            self.unfinished_sinks.fetch_sub(1, Ordering::Release);
        }
        for index in successors.iter().map(|&index| index as usize) {
            let successor = &self.slots[index];
            if successor.predecessors > 1 {
                if successor.unfinished.fetch_sub(1, Ordering::AcqRel) > 1 {
                    continue;
                }
                successor.unfinished.store(successor.predecessors, Ordering::Relaxed);
            }
            if successor.floats && kept.is_none() {
                *kept = Some(index);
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
