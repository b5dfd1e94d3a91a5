//! The thread that a simulation lives on.
//!
//! A simulation cannot leave the thread that built it, while a Python object may go to any. With a thread of its own
//! it also leaves the caller free to wait without the GIL, and to hear Ctrl-C in the middle of a long step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{mem, process, thread};

use pyo3::prelude::*;
use schurflow::Simulation;

use crate::errors::{SolverError, exception};

/// How long a signal may wait for Python's handler.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// As much as a program's main thread has, which is where the command runs the solver.
const STACK_BYTES: usize = 8 << 20;

type Job = Box<dyn FnOnce(&mut Simulation) + Send>;

/// Jobs are done in the order in which they come. The thread ends when this is dropped.
pub struct Host {
    /// Absent only while it is dropped.
    jobs: Option<Sender<Job>>,
    /// A forked process has this object, but not its thread.
    process: u32,
}

/// Tells a job whether its caller has stopped waiting.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Host {
    pub fn start(
        py: Python<'_>,
        build: impl FnOnce() -> schurflow::Result<Simulation> + Send + 'static,
    ) -> PyResult<Self> {
        let (jobs, queue) = mpsc::channel::<Job>();
        let (report, outcome) = mpsc::channel();
        let serve = move || match build() {
            Ok(mut simulation) => {
                _ = report.send(Ok(()));
                queue.iter().for_each(|job| job(&mut simulation));
            }
            Err(error) => _ = report.send(Err(error)),
        };
        thread::Builder::new().name("simulation".into()).stack_size(STACK_BYTES).spawn(serve)?;
        wait(py, outcome)?.map_err(exception)?;
        Ok(Self { jobs: Some(jobs), process: process::id() })
    }

    /// If a signal's handler raises an exception, this returns it at once, and leaves the job to wind up.
    pub fn call<T: Send + 'static>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&mut Simulation, &Interrupt) -> T + Send + 'static,
    ) -> PyResult<T> {
        let Some(jobs) = self.jobs.as_ref().filter(|_| self.process == process::id()) else {
            return Err(SolverError::new_err(
                "a simulation cannot be used after a fork; build it in the process that uses it",
            ));
        };
        let interrupt = Interrupt::default();
        let seen_by_job = interrupt.clone();
        let (report, outcome) = mpsc::channel();
        // If the thread is gone, the job is dropped with its end of the channel, and `wait` says so.
        _ = jobs.send(Box::new(move |simulation| {
            if !seen_by_job.is_requested() {
                _ = report.send(job(simulation, &seen_by_job));
            }
        }));
        wait(py, outcome).inspect_err(|_| interrupt.0.store(true, Ordering::Relaxed))
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        // The missing thread may have held the channel's lock when the process forked.
        if self.process != process::id() {
            mem::forget(self.jobs.take());
        }
    }
}

fn wait<T: Send>(py: Python<'_>, outcome: Receiver<T>) -> PyResult<T> {
    py.detach(move || {
        loop {
            match outcome.recv_timeout(SIGNAL_INTERVAL) {
                Ok(value) => return Ok(value),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(SolverError::new_err("the simulation is lost: its thread has panicked"));
                }
            }
        }
    })
}
