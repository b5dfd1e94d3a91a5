//! Sums over all patches and ranks, in an order that does not depend on the threads.

use std::sync::Arc;

use schurflow_runtime::{Data, GraphBuilder, Home, TaskBuilder};

use super::tasks::Phase;
use super::vector::Buffer;

/// The terms that one task adds up. Each comes from another core's cache, so longer sums go up a tree.
const FAN_IN: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Sums {
    /// By patch.
    pub shares: Arc<[Buffer]>,
    /// The levels of the tree between the shares and the totals.
    subtotals: Vec<Arc<[Buffer]>>,
    pub totals: Buffer,
}

impl Sums {
    pub fn new(patches: usize, length: usize) -> Self {
        let buffer = || Data::new(vec![0.0; length]);
        let level = |count: usize| (0..count).map(|_| buffer()).collect();
        let above = |&count: &usize| (count > FAN_IN).then(|| count.div_ceil(FAN_IN));
        let subtotals = std::iter::successors(above(&patches), above).map(level).collect();
        Self { shares: level(patches), subtotals, totals: buffer() }
    }

    /// Adds the tasks that turn the patches' shares into the totals.
    pub fn record(&self, graph: &mut GraphBuilder, phase: Phase) {
        let mut terms = &self.shares;
        for level in &self.subtotals {
            for (index, (group, subtotal)) in terms.chunks(FAN_IN).zip(&**level).enumerate() {
                record_sum(graph.task(phase).home(Home::new(index, level.len())), group, subtotal);
            }
            terms = level;
        }
        record_sum(graph.task(phase), terms, &self.totals);
        graph.all_reduce(&self.totals);
    }
}

fn record_sum(task: TaskBuilder, terms: &[Buffer], sum: &Buffer) {
    let terms = terms.to_vec();
    let sum = sum.clone();
    task.reads_all(&terms).writes(&sum).run(move |task| {
        let mut sum = task.write(&sum);
        sum.fill(0.0);
        for term in &terms {
            sum.iter_mut().zip(&*task.read(term)).for_each(|(sum, term)| *sum += term);
        }
    });
}

#[cfg(test)]
mod tests {
    use schurflow_runtime::{Runtime, Settings, World};

    use super::*;
    use crate::linear::graph;

    #[test]
    fn every_share_counts_once_at_any_depth() {
        let runtime = Runtime::new(World::alone(), &Settings::default()).unwrap();
        for patches in [0, 1, FAN_IN, FAN_IN + 1, FAN_IN * FAN_IN, FAN_IN * FAN_IN + 1] {
            let sums = Sums::new(patches, 2);
            for (patch, share) in sums.shares.iter().enumerate() {
                *share.write() = vec![1.0, patch as f64 + 1.0];
            }
            runtime.run(&graph(|graph| sums.record(graph, "sum"))).unwrap();
            assert_eq!(*sums.totals.read(), [patches as f64, (patches * (patches + 1) / 2) as f64]);
        }
    }
}
