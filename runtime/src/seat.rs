//! Where the caller hands a job to one helper.
//!
//! The caller moves the state from idle to invited, which publishes the job. The helper moves it on to working and
//! back to idle, which publishes what it did. The caller may withdraw an invitation that was not yet taken.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::sync::{AtomicPtr, AtomicU8};

const IDLE: u8 = 0;
const INVITED: u8 = 1;
const WORKING: u8 = 2;
const DISMISSED: u8 = 3;

#[derive(Default)]
pub(crate) struct Seat {
    state: AtomicU8,
    job: AtomicPtr<()>,
}

/// What came of a helper's look at its seat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Visit {
    Nothing,
    /// It has done the job, or was too late for it.
    Invited,
    Dismissed,
}

impl Seat {
    /// The seat must be idle.
    pub fn invite(&self, job: *const ()) {
        self.job.store(job.cast_mut(), Relaxed);
        self.state.store(INVITED, Release);
    }

    /// Makes the seat idle, unless the helper has taken the job.
    pub fn withdraw(&self) {
        if self.state.load(Relaxed) == INVITED {
            _ = self.state.compare_exchange(INVITED, IDLE, Relaxed, Relaxed);
        }
    }

    /// If so, the helper has left the last job, and all that it wrote can be seen.
    pub fn is_idle(&self) -> bool {
        self.state.load(Acquire) == IDLE
    }

    /// The seat must be idle.
    pub fn dismiss(&self) {
        self.state.store(DISMISSED, Release);
    }

    /// The helper's side: calls `work` with the job, if there is one.
    pub fn visit(&self, work: impl FnOnce(*const ())) -> Visit {
        match self.state.load(Relaxed) {
            DISMISSED => Visit::Dismissed,
            INVITED => {
                if self.state.compare_exchange(INVITED, WORKING, Acquire, Relaxed).is_ok() {
                    work(self.job.load(Relaxed));
                    self.state.store(IDLE, Release);
                }
                Visit::Invited
            }
            _ => Visit::Nothing,
        }
    }
}
