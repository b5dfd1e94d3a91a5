//! Ends the whole job when one rank fails, with one message however many do.

use std::{
    cell::Cell,
    env,
    io::{self, Write},
    panic::{self, AssertUnwindSafe},
    process, thread,
    time::{Duration, Instant},
};

use super::{Transport, World};

/// How long a failing rank listens for others that failed at the same moment.
const ELECTION: Duration = Duration::from_millis(200);
/// How long a rank that leaves the message to another waits to be ended, before it speaks after all.
const GRACE: Duration = Duration::from_secs(5);

thread_local! {
    /// Whether a panic on this thread will be caught and reported by the runtime.
    static CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Calls `work`, and turns a panic into its message.
pub(crate) fn catch<R>(work: impl FnOnce() -> R) -> Result<R, String> {
    let outer = CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    CATCHING.set(outer);
    outcome.map_err(|payload| match payload.downcast::<String>() {
        Ok(text) => *text,
        Err(payload) => payload.downcast_ref::<&str>().unwrap_or(&"no message").to_string(),
    })
}

/// Without this hook the other ranks would wait for ever for one that panicked.
pub(super) fn install_hook(world: World) {
    let standard = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if env::var_os("RUST_BACKTRACE").is_some_and(|value| value != "0") {
            standard(panic);
        }
        if !CATCHING.get() {
            world.fail(1, &panic.to_string());
        }
    }));
}

/// Whether this rank is the one to speak: nobody failed before it, and no lower rank at the same time.
fn elected(transport: &dyn Transport) -> bool {
    if transport.announced_failure().is_some() {
        return false;
    }
    transport.announce_failure();
    let start = Instant::now();
    while start.elapsed() < ELECTION {
        if transport.announced_failure().is_some_and(|other| other < transport.membership().rank) {
            return false;
        }
        thread::sleep(ELECTION / 100);
    }
    true
}

impl World {
    /// Ends every rank at once with this exit status. Any thread may call it.
    pub fn abort(&self, status: i32) -> ! {
        match &self.transport {
            Some(transport) => transport.abort(status),
            None => process::exit(status),
        }
    }

    /// Prints `error: {message}` on standard error and ends every rank with this exit status.
    ///
    /// It is for errors that other ranks may not know of. If several ranks fail, only one prints.
    pub fn fail(&self, status: i32, message: &str) -> ! {
        match &self.transport {
            Some(transport) => fail(&**transport, status, message),
            None => {
                complain(message);
                process::exit(status)
            }
        }
    }
}

pub(super) fn fail(transport: &dyn Transport, status: i32, message: &str) -> ! {
    if transport.usable() && !elected(transport) {
        thread::sleep(GRACE);
    }
    complain(&format!("{message} (on rank {})", transport.membership().rank));
    transport.abort(status)
}

fn complain(message: &str) {
    // One write keeps the line whole, and a closed stream must not keep the job alive.
    _ = io::stderr().write_all(format!("error: {message}\n").as_bytes());
}

/// The message of a rank that would wait for ever for `what`.
pub(crate) fn deadlock(what: &str) -> String {
    format!(
        "all ranks are waiting for one another, this one for {what}; every rank must run the same graphs and \
         collective calls in the same order, with a receive for each send"
    )
}
