//! Standard output and standard error, either of which may be a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};
use std::thread;
use std::time::Duration;

use schurflow_runtime::World;
use serde::Serialize;

use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Format {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Format {
    pub fn render(&self, value: &(impl Display + Serialize)) -> Result<String> {
        if self.json {
            serde_json::to_string_pretty(value).map_err(|cause| Error::failure(cause.to_string()))
        } else {
            Ok(value.to_string())
        }
    }
}

/// Prints a command's answer. A reader that has seen enough, like `head`, is no failure.
pub(super) fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::failure(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn print_error(error: &Error) {
    // One write keeps the lines together. If it fails there is nobody left to tell.
    _ = io::stderr().write_all(format!("error: {error}\n").as_bytes());
}

/// The first rank speaks for all.
pub(super) fn warn(text: &str) {
    if is_first_rank() {
        _ = io::stderr().write_all(format!("warning: {text}\n").as_bytes());
    }
}

/// Whether this process is alone or a launcher's first, as far as can be told without MPI.
pub(super) fn is_first_rank() -> bool {
    World::launched_rank().is_none_or(|rank| rank == 0)
}

/// Says why the ranks cannot reach one another, and returns the exit status.
pub(super) fn refuse_launch(cause: &schurflow_runtime::Error) -> u8 {
    /// Time enough for the launcher to see the first rank fail, and to end the others before they repeat it.
    const GRACE: Duration = Duration::from_secs(5);
    if !is_first_rank() {
        thread::sleep(GRACE);
    }
    let error = Error::input(cause.to_string());
    print_error(&error);
    error.exit_status()
}
