//! The threads of one runtime: the caller as worker 0, and its helpers.

use std::{
    ptr,
    sync::Arc,
    thread::{self, JoinHandle},
};

use crossbeam::utils::CachePadded;

use crate::{
    Error,
    clock::{self, Nanoseconds, Patience},
    holding_sigterm,
    seat::{Seat, Visit},
};

/// How long a helper stays hot after a job before it sleeps.
const WAKEFUL: Nanoseconds = 2_000_000;
/// The usual stack of a main thread, so that a task that fits on one worker fits on all.
const STACK_BYTES: usize = 8 << 20;

type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// Which workers a job needs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Attendance {
    Everyone,
    /// The job is done when worker 0 returns, so a helper that is asleep or descheduled delays nobody.
    Whoever,
}

pub(crate) struct Team {
    seats: Arc<[CachePadded<Seat>]>,
    threads: Vec<JoinHandle<()>>,
    patience: Patience,
}

impl Team {
    pub fn new(workers: usize, patience: Patience) -> Result<Self, Error> {
        let seats: Arc<[CachePadded<Seat>]> = (1..workers).map(|_| CachePadded::default()).collect();
        let mut team = Self { seats, threads: Vec::new(), patience };
        for worker in 1..workers {
            let seats = team.seats.clone();
            let builder = thread::Builder::new().name(format!("worker {worker}")).stack_size(STACK_BYTES);
            let helper =
                holding_sigterm(|| builder.spawn(move || serve(&seats[worker - 1], worker, patience)))
                    .map_err(|error| Error::Launch(format!("cannot start {workers} threads: {error}")))?;
            team.threads.push(helper);
        }
        Ok(team)
    }

    /// The number of workers, the caller included.
    pub fn size(&self) -> usize {
        self.seats.len() + 1
    }

    /// Calls `job` on each attending worker with its index, and returns when all have left it.
    pub fn run(&mut self, attendance: Attendance, job: Job) {
        // Waits even if the job unwinds, since helpers borrow from this frame.
        let _meeting = Meeting { team: self, attendance };
        for (seat, helper) in self.seats.iter().zip(&self.threads) {
            seat.invite(ptr::from_ref(&job).cast());
            helper.thread().unpark();
        }
        job(0);
    }
}

struct Meeting<'a> {
    team: &'a Team,
    attendance: Attendance,
}

impl Drop for Meeting<'_> {
    fn drop(&mut self) {
        if self.attendance == Attendance::Whoever {
            self.team.seats.iter().for_each(|seat| seat.withdraw());
        }
        for seat in self.team.seats.iter() {
            self.team.patience.wait_until(|| seat.is_idle());
        }
    }
}

fn serve(seat: &Seat, worker: usize, patience: Patience) {
    // SAFETY: the pointer is to the `job` of `Team::run`, which stays until this seat is idle.
    let work = |job: *const ()| unsafe { (*job.cast::<Job>())(worker) };
    let mut last_job = clock::now();
    loop {
        match seat.visit(work) {
            Visit::Dismissed => return,
            Visit::Invited => last_job = clock::now(),
            Visit::Nothing => match clock::since(last_job) {
                idle @ ..WAKEFUL => patience.pause(idle),
                _ => {
                    thread::park();
                    last_job = clock::now();
                }
            },
        }
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.seats.iter().for_each(|seat| seat.dismiss());
        for helper in self.threads.drain(..) {
            helper.thread().unpark();
            // A helper cannot have panicked: every job catches its own panics.
            _ = helper.join();
        }
    }
}
