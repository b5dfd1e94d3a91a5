//! The loops executor: the same graph as parallel loops with barriers, and blocking exchanges.
//!
//! Messages gather until a node depends on one of them. There the graph is cut: every earlier task finishes,
//! and worker 0 carries out the gathered messages while the others wait. Between cuts, tasks form the fewest
//! waves that their dependencies allow, and each worker runs the tasks of a wave that are at home with it.

use std::{
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering},
};

use crossbeam::utils::CachePadded;

use super::{Deployment, Exchange, Run, Worker};
use crate::{
    Graph,
    graph::{Operation, narrow},
    lists::Lists,
};

/// An exchange, and the waves up to the next.
#[derive(Default)]
struct Superstep {
    messages: Range<usize>,
    /// What the exchange waits for. A send may linger until its buffer is overwritten: waiting for it sooner
    /// could deadlock with a peer that reaches its receive at a later cut.
    awaited: Vec<usize>,
    waves: Range<usize>,
}

pub(super) struct Loops {
    supersteps: Vec<Superstep>,
    /// The nodes of each wave and worker.
    tasks: Lists,
    workers: usize,
    /// Arrivals at all the barriers of this run.
    arrivals: CachePadded<AtomicUsize>,
}

impl Loops {
    pub fn new(graph: &Graph, deployment: Deployment) -> Self {
        let is_send = |&message: &usize| matches!(graph.messages[message].operation, Operation::Send(_));
        let mut supersteps = Vec::new();
        let mut superstep = Superstep::default();
        let mut cut = |superstep: &mut Superstep, gathered: usize, awaited: Vec<usize>| {
            let messages = superstep.messages.end..gathered;
            let waves = superstep.waves.end..superstep.waves.end;
            supersteps.push(std::mem::replace(superstep, Superstep { messages, awaited, waves }));
        };
        // Counts of messages: all so far, those up to the last that is no receive, and those behind a cut.
        let mut gathered = 0;
        let mut outgoing = 0;
        let mut settled = 0;
        let mut wave_of = vec![None; graph.len()];
        for node in 0..graph.len() {
            let predecessors = graph.shape.predecessors[node].iter().map(|&earlier| earlier as usize);
            let messages = predecessors.clone().filter_map(|earlier| deployment.message(graph, earlier));
            if let Some(needed) = messages.clone().max().filter(|&message| message >= settled) {
                // Receives declared ahead of their exchange's sends are posted, but awaited at a later cut.
                let end = if needed < outgoing { outgoing } else { gathered };
                cut(&mut superstep, gathered, (settled..end).filter(|message| !is_send(message)).collect());
                settled = end;
            }
            superstep.awaited.extend(messages.filter(is_send));
            if let Some(message) = deployment.message(graph, node) {
                gathered += 1;
                if !matches!(graph.messages[message].operation, Operation::Receive(_)) {
                    outgoing = gathered;
                }
            } else {
                let after = predecessors.filter_map(|earlier| wave_of[earlier]).map(|wave: usize| wave + 1);
                let wave = after.fold(superstep.waves.start, usize::max);
                wave_of[node] = Some(wave);
                superstep.waves.end = superstep.waves.end.max(wave + 1);
            }
        }
        cut(&mut superstep, gathered, (0..gathered).collect());
        let lists = superstep.waves.end * deployment.crew.workers;
        supersteps.push(superstep);

        let places = wave_of.iter().enumerate().filter_map(|(node, &wave)| {
            Some((wave? * deployment.crew.workers + deployment.worker(graph, node), narrow(node)))
        });
        let tasks = Lists::grouped(lists, places);
        Self { supersteps, tasks, workers: deployment.crew.workers, arrivals: CachePadded::default() }
    }

    pub fn begin(&mut self) {
        *self.arrivals.get_mut() = 0;
    }

    /// # Safety
    /// As for [`super::Schedule::work`].
    pub unsafe fn work(
        &self,
        run: &Run,
        worker: &mut Worker,
        mut exchange: Option<&mut Exchange>,
    ) -> Result<(), String> {
        let mut expected = 0;
        // Whether the run goes on. A worker that failed never arrives.
        let mut barrier = || {
            if self.workers > 1 {
                expected += self.workers;
                self.arrivals.fetch_add(1, Ordering::Release);
                let passed = || self.arrivals.load(Ordering::Acquire) >= expected;
                run.patience.wait_until(|| passed() || run.failure.happened());
            }
            !run.failure.happened()
        };
        for superstep in &self.supersteps {
            if !(superstep.messages.is_empty() && superstep.awaited.is_empty()) {
                if let Some(exchange) = exchange.as_deref_mut() {
                    // SAFETY: the messages' predecessors lie in earlier supersteps, and their successors come
                    // after the wait that covers them.
                    unsafe { exchange.carry_out(run, superstep.messages.clone(), &superstep.awaited)? };
                }
                if !barrier() {
                    return Ok(());
                }
            }
            for wave in superstep.waves.clone() {
                let tasks = &self.tasks[wave * self.workers + worker.index];
                // SAFETY: a barrier lies between each task and its predecessors.
                unsafe { worker.perform_all(run, tasks.iter().map(|&node| node as usize))? };
                if !barrier() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Data, Executor, GraphBuilder, execute::Crew};

    #[test]
    fn an_exchange_blocks_after_the_interior_and_before_its_consumer() {
        let [outgoing, incoming, interior] = [(); 3].map(|()| Data::new(vec![0.0]));
        let mut builder = GraphBuilder::new();
        builder.task("pack").writes(&outgoing).run(|_| ());
        builder.send(1, &outgoing);
        builder.receive(1, &incoming);
        builder.task("interior").writes(&interior).run(|_| ());
        builder.task("interior").writes(&interior).run(|_| ());
        builder.task("edge").reads(&incoming).run(|_| ());
        let crew = Crew { workers: 1, has_communicator: false };
        let deployment = Deployment { executor: Executor::Loops, crew, communicates: true };
        let loops = Loops::new(&builder.build(), deployment);
        let supersteps: Vec<_> = loops
            .supersteps
            .iter()
            .map(|superstep| (superstep.messages.len(), superstep.waves.len()))
            .collect();
        assert_eq!(supersteps, [(0, 2), (2, 1), (0, 0)]);
        assert_eq!([&loops.tasks[0], &loops.tasks[1], &loops.tasks[2]], [&[0, 3][..], &[4], &[5]]);
    }
}
