//! Standard output and standard error, either of which may be a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;
use std::{env, thread};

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

pub(super) fn complain(error: &Error) {
    // One write keeps the lines together. If it fails there is nobody left to tell.
    _ = io::stderr().write_all(format!("error: {error}\n").as_bytes());
}

/// Says why the ranks cannot reach one another, and returns the exit status.
pub(super) fn refuse_launch(cause: &schurflow_runtime::Error) -> u8 {
    /// Time enough for the launcher to see the first rank fail, and to end the others before they repeat it.
    const GRACE: Duration = Duration::from_secs(5);
    let rank = ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"].iter().find_map(env::var_os);
    if rank.is_some_and(|rank| rank != "0") {
        thread::sleep(GRACE);
    }
    let error = Error::input(cause.to_string());
    complain(&error);
    error.exit_status()
}
