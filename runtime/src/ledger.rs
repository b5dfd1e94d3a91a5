//! Where the time went: the totals that are always kept.

use crate::clock::{Nanoseconds, seconds};

/// The phase of workers that have no task inside a run.
pub(crate) const WAITING: &str = "waiting";

/// The position of `name` in `names`, which gain it if it is new.
pub(crate) fn intern(names: &mut Vec<&'static str>, name: &'static str) -> u16 {
    let position = names.iter().position(|&known| known == name).unwrap_or_else(|| {
        names.push(name);
        names.len() - 1
    });
    u16::try_from(position).expect("there are at most 65536 phases")
}

/// The host's side of the accounts. Each worker keeps the time of its own tasks.
#[derive(Default)]
pub(crate) struct Ledger {
    pub phases: Vec<&'static str>,
    /// By phase, the time that the host worked alone.
    pub host: Vec<Nanoseconds>,
    /// The wall time inside runs.
    pub running: Nanoseconds,
}

impl Ledger {
    pub fn phase(&mut self, name: &'static str) -> u16 {
        let phase = intern(&mut self.phases, name);
        self.host.resize(self.phases.len(), 0);
        phase
    }

    /// All the wall time booked so far.
    pub fn total(&self) -> Nanoseconds {
        self.running + self.host.iter().sum::<Nanoseconds>()
    }

    /// Seconds by phase, given each worker's task time by phase.
    pub fn table(&self, workers: &[Vec<Nanoseconds>]) -> Vec<(&'static str, f64)> {
        let mut waiting = seconds(self.running);
        let mut table = Vec::new();
        for (phase, &name) in self.phases.iter().enumerate() {
            let tasks =
                seconds(workers.iter().filter_map(|busy| busy.get(phase)).sum()) / workers.len() as f64;
            let total = tasks + seconds(self.host[phase]);
            waiting -= tasks;
            if name == WAITING {
                waiting += total;
            } else if total > 0.0 {
                table.push((name, total));
            }
        }
        table.push((WAITING, waiting.max(0.0)));
        table
    }
}
