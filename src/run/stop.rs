//! Reasons to stop in good order before the end: signals, and the wall-time limit.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use schurflow_runtime::World;
use signal_hook::consts::{SIGALRM, SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::{flag, low_level};

use crate::output::team;

/// Why a run stops, as a signal's number. The wall-time limit counts as the alarm signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stop(i32);

impl Stop {
    pub fn exit_status(self) -> u8 {
        128 + self.0 as u8
    }

    pub fn reason(self) -> String {
        match self.0 {
            SIGALRM => "stopped by runtime.wall_limit".into(),
            signal => format!("stopped by {}", low_level::signal_name(signal).unwrap_or("a signal")),
        }
    }
}

/// Decides, between steps, whether the run must stop.
pub(super) struct StopMonitor {
    /// The latest signal's number, or zero.
    signal: Option<&'static AtomicUsize>,
    wall_limit: Option<f64>,
    started: Instant,
    last_poll: Option<Instant>,
    /// The longest time between polls, which covers a step with its output.
    longest_interval: f64,
}

impl StopMonitor {
    pub fn new(started: Instant, wall_limit: Option<f64>, handle_signals: bool) -> Self {
        Self {
            signal: handle_signals.then(install_handlers),
            wall_limit,
            started,
            last_poll: None,
            longest_interval: 0.0,
        }
    }

    /// Collective, since a signal may reach one rank only. Asked before each step.
    pub fn poll(&mut self, world: &World) -> Option<Stop> {
        let now = Instant::now();
        let previous = self.last_poll.replace(now);
        self.longest_interval =
            self.longest_interval.max(previous.map_or(0.0, |then| (now - then).as_secs_f64()));
        // Leaves room for one more step and then for the last output. Every launch takes at least one step,
        // so that a chain of resumed jobs always gets somewhere.
        let needed = (now - self.started).as_secs_f64() + 2.0 * self.longest_interval;
        let late = previous.is_some() && self.wall_limit.is_some_and(|limit| needed >= limit);
        let signal = self.signal.map_or(0, |signal| signal.swap(0, Ordering::Relaxed)) as i32;
        let own = if signal == 0 && late { SIGALRM } else { signal };
        let agreed = team::greatest(world, f64::from(own)) as i32;
        (agreed != 0).then_some(Stop(agreed))
    }
}

/// Installs the handlers, once for the life of the process.
fn install_handlers() -> &'static AtomicUsize {
    static SIGNAL: OnceLock<Arc<AtomicUsize>> = OnceLock::new();
    SIGNAL.get_or_init(|| {
        let signal = Arc::new(AtomicUsize::new(0));
        let interrupted = Arc::new(AtomicBool::new(false));
        let install = || {
            // A second Ctrl-C does not wait for the step. Launchers may deliver the others twice by themselves.
            flag::register_conditional_default(SIGINT, interrupted.clone())?;
            flag::register(SIGINT, interrupted.clone())?;
            // A file-size limit then fails the write, as a full disk would, and does not kill the run.
            flag::register(SIGXFSZ, Arc::default())?;
            let note = |number: i32| flag::register_usize(number, signal.clone(), number as usize).map(drop);
            [SIGTERM, SIGINT, SIGUSR1].into_iter().try_for_each(note)
        };
        install().expect("these signals can be caught");
        signal
    })
}
