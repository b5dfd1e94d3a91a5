//! Finds out that all ranks are waiting for one another, as they do when their messages do not match.
//!
//! A rank that has long had nothing to do but wait joins a *roll call*, a reduction on a communicator of its own,
//! and says whether any of its transfers has started or ended since the last. A roll call ends only once every rank
//! has joined, so one that is still computing holds it up. The job is deadlocked when several in a row find that
//! nothing has moved. They are counted and not timed, so a job that was suspended is not mistaken for one.

use std::{env, ffi::c_int};

use mpi::ffi::{self, MPI_Comm, MPI_Request};

use crate::{
    Error,
    clock::{self, Nanoseconds},
};

const VARIABLE: &str = "SCHURFLOW_DEADLOCK_SECONDS";
/// Longer than any one transfer takes, even over a network that is losing packets.
const DEFAULT_SECONDS: f64 = 60.0;
const ROLL_CALLS: u32 = 10;

pub(super) struct Watchdog {
    /// Whether a transfer has started or ended since this rank last answered.
    pub moved: bool,
    communicator: MPI_Comm,
    interval: Nanoseconds,
    under_way: Option<MPI_Request>,
    /// This rank's answer and everyone's. They are on the heap, since MPI uses them between calls.
    answers: Box<[c_int; 2]>,
    joined: c_int,
    last_ended: Nanoseconds,
    /// The latest roll calls in a row that found nothing moving.
    still: u32,
}

/// The time between roll calls.
pub(super) fn interval() -> Result<Nanoseconds, Error> {
    let Some(text) = env::var_os(VARIABLE) else { return Ok(spread(DEFAULT_SECONDS)) };
    let seconds = text.to_str().and_then(|text| text.trim().parse().ok()).filter(|&seconds| seconds > 0.0);
    seconds.map(spread).ok_or_else(|| {
        Error::Launch(format!("{VARIABLE} is {text:?}; give a positive number of seconds, or `inf`"))
    })
}

fn spread(seconds: f64) -> Nanoseconds {
    (1e9 * seconds / f64::from(ROLL_CALLS)) as Nanoseconds
}

impl Watchdog {
    /// # Safety
    /// Collective. This and every later call must come from a thread that may call MPI, before [`Self::finish`].
    pub unsafe fn new(everyone: MPI_Comm, interval: Nanoseconds) -> Self {
        let mut communicator = everyone;
        // SAFETY: passed on to the caller.
        unsafe { ffi::MPI_Comm_dup(everyone, &mut communicator) };
        Self {
            moved: true,
            communicator,
            interval,
            under_way: None,
            answers: Box::default(),
            joined: 0,
            last_ended: 0,
            still: 0,
        }
    }

    /// For a rank that has `waited` with nothing else to do: whether it would wait for ever.
    pub fn is_deadlocked(&mut self, waited: Nanoseconds) -> bool {
        if waited < self.interval {
            return false;
        }
        if self.under_way.is_some() {
            self.test();
        } else if clock::since(self.last_ended) >= self.interval {
            self.join();
        }
        self.still >= ROLL_CALLS
    }

    fn join(&mut self) {
        let [own, all] = &mut *self.answers;
        *own = std::mem::take(&mut self.moved).into();
        self.joined += 1;
        // SAFETY: the answers stay in place and untouched until `test` has seen the request end.
        unsafe {
            let mut request = ffi::RSMPI_REQUEST_NULL;
            let own = (&raw const *own).cast();
            let all = (&raw mut *all).cast();
            ffi::MPI_Iallreduce(
                own,
                all,
                1,
                ffi::RSMPI_INT32_T,
                ffi::RSMPI_MAX,
                self.communicator,
                &mut request,
            );
            self.under_way = Some(request);
        }
    }

    fn test(&mut self) {
        let Some(request) = &mut self.under_way else { return };
        let mut ended = 0;
        // SAFETY: the request is live.
        unsafe { ffi::MPI_Test(request, &mut ended, ffi::RSMPI_STATUS_IGNORE) };
        if ended != 0 {
            self.under_way = None;
            self.last_ended = clock::now();
            self.still = if self.answers[1] == 0 { self.still + 1 } else { 0 };
        }
    }

    /// Collective. MPI cannot cancel a reduction, so all ranks join any roll call that one of them has.
    pub fn finish(&mut self, everyone: MPI_Comm) {
        let mut most: c_int = 0;
        let own = (&raw const self.joined).cast();
        // SAFETY: both pointers are to live integers.
        unsafe {
            ffi::MPI_Allreduce(own, (&raw mut most).cast(), 1, ffi::RSMPI_INT32_T, ffi::RSMPI_MAX, everyone)
        };
        while self.under_way.is_some() || self.joined < most {
            if self.under_way.is_some() { self.test() } else { self.join() }
        }
        // SAFETY: nothing is under way on it, and the watchdog is not used again.
        unsafe { ffi::MPI_Comm_free(&mut self.communicator) };
    }
}
