//! How a worker without a task passes its time.

use std::{sync::atomic::Ordering::Relaxed, thread, time::Duration};

use super::Run;
use crate::clock::Nanoseconds;

/// How long a worker waits for work of its own before it takes a task away from that task's cache.
const STEAL_DELAY: Nanoseconds = 1_000;
/// A look at another's queue takes its cache line from the owner. So a thief that finds nothing lets its wait grow
/// by one part in this many before it looks again, but by no more than the longest gap.
const STEAL_SPACING: Nanoseconds = 4;
const LONGEST_STEAL_GAP: Nanoseconds = 20_000;
/// After this long without a task, as beside a long serial one, a helper naps between looks.
const DROWSY: Nanoseconds = 5_000_000;
const NAP: Duration = Duration::from_micros(50);

/// One stretch of time without a task.
pub(super) struct Idleness {
    since: Nanoseconds,
    next_steal: Nanoseconds,
    /// Whether this helper counts among the run's [`Run::drowsy`] ones.
    is_drowsy: bool,
}

impl Idleness {
    pub fn new(now: Nanoseconds) -> Self {
        Self { since: now, next_steal: now + STEAL_DELAY, is_drowsy: false }
    }

    pub fn length(&self, now: Nanoseconds) -> Nanoseconds {
        now.saturating_sub(self.since)
    }

    /// Whether it is time to look at the other workers' queues.
    pub fn may_steal(&mut self, now: Nanoseconds) -> bool {
        let is_due = now >= self.next_steal;
        if is_due {
            self.next_steal = now + (self.length(now) / STEAL_SPACING).min(LONGEST_STEAL_GAP);
        }
        is_due
    }

    /// Lets a moment pass. Worker 0 stays awake, for the messages and for the end of the run.
    pub fn pause(&mut self, run: &Run, worker: usize, now: Nanoseconds) {
        if worker == 0 || self.length(now) <= DROWSY {
            return run.patience.pause(self.length(now));
        }
        if !self.is_drowsy {
            self.is_drowsy = true;
            run.drowsy.fetch_add(1, Relaxed);
        }
        thread::sleep(NAP);
    }

    pub fn end(self, run: &Run) {
        if self.is_drowsy {
            run.drowsy.fetch_sub(1, Relaxed);
        }
    }
}
