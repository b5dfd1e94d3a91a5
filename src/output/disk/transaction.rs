//! A write that all ranks take part in, as rounds of work that need no messages.

use std::collections::VecDeque;

use schurflow_runtime::World;

use crate::Result;
use crate::output::team;

/// One rank's work in one round. It owns its data, so any thread can do it.
pub(super) type Round = Box<dyn FnOnce() -> Result<()> + Send>;

/// Every rank has the same number of rounds, and none may begin a round until all have ended the one before.
/// A round that fails on any rank is the last.
#[derive(Default)]
#[must_use]
pub(crate) struct Transaction {
    pub(super) rounds: VecDeque<Round>,
}

impl Transaction {
    /// Adds a round.
    pub fn then(mut self, work: impl FnOnce() -> Result<()> + Send + 'static) -> Self {
        self.rounds.push_back(Box::new(work));
        self
    }

    /// Adds a round in which only the first rank works.
    pub fn then_on_root(self, world: &World, work: impl FnOnce() -> Result<()> + Send + 'static) -> Self {
        if world.rank() == 0 { self.then(work) } else { self.then(|| Ok(())) }
    }

    /// Collective. Does all rounds now, on this thread.
    pub fn complete(self, world: &World) -> Result<()> {
        self.rounds.into_iter().try_for_each(|round| team::agree(world, round()))
    }
}
