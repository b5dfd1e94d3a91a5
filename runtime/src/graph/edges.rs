//! Infers edges from reads and writes, in time near linear in the accesses.

use std::cmp::Reverse;

use super::{Node, narrow};
use crate::data::Access;

/// Who last used a datum.
#[derive(Clone, Default)]
struct History {
    writer: Option<u32>,
    readers: Vec<u32>,
}

/// Every edge costs an atomic operation in every run, and most are implied by others. So tasks of one home
/// that follow one another form a *chain*, and a node keeps only its latest predecessor in each chain.
#[derive(Default)]
pub(super) struct Edges {
    histories: Vec<History>,
    chain_of: Vec<u32>,
    chain_ends: Vec<u32>,
    predecessors: Vec<u32>,
}

impl Edges {
    /// The predecessors of `node`, which follows `earlier` and uses each numbered datum once.
    pub fn add(
        &mut self,
        earlier: &[Node],
        node: Node,
        accesses: impl Iterator<Item = (usize, Access)>,
        after: Option<u32>,
    ) -> &[u32] {
        let Self { histories, chain_of, chain_ends, predecessors } = self;
        let index = narrow(earlier.len());
        predecessors.clear();
        predecessors.extend(after);
        for (datum, access) in accesses {
            histories.resize(histories.len().max(datum + 1), History::default());
            let history = &mut histories[datum];
            match access {
                Access::Read => {
                    predecessors.extend(history.writer);
                    history.readers.push(index);
                }
                // The readers already follow the last writer.
                Access::Write if !history.readers.is_empty() => {
                    predecessors.append(&mut history.readers);
                    history.writer = Some(index);
                }
                Access::Write => predecessors.extend(history.writer.replace(index)),
            }
        }
        let chain = |other: u32| chain_of[other as usize] as usize;
        predecessors.sort_unstable_by_key(|&other| (chain(other), Reverse(other)));
        predecessors.dedup_by_key(|other| chain(*other));

        let continues = |&&other: &&u32| {
            node.home.is_some()
                && earlier[other as usize].home == node.home
                && chain_ends[chain(other)] == other
        };
        let own = predecessors.iter().find(continues).map_or(chain_ends.len(), |&other| chain(other));
        match chain_ends.get_mut(own) {
            Some(end) => *end = index,
            None => chain_ends.push(index),
        }
        chain_of.push(narrow(own));
        predecessors
    }
}
