//! Prints the spans that `RUST_LOG` asks for on standard error, each as it closes, with its time.

use std::{env, io};

use schurflow_runtime::trace_layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::prelude::*;

use super::console;

/// Without the variable no subscriber is set, and a span costs one comparison.
pub(super) fn start() {
    let Some(text) = env::var("RUST_LOG").ok().filter(|text| !text.is_empty()) else { return };
    let filter: Targets = match text.parse() {
        Ok(filter) => filter,
        // The variable may be meant for another program, so it stops no run.
        Err(cause) => {
            let cure = "give a level, or pairs like `schurflow=info,schurflow_runtime=debug`";
            return console::warn(&format!("ignoring RUST_LOG={text}: {cause}; {cure}"));
        }
    };
    let log = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_ansi(false)
        .log_internal_errors(false)
        .with_thread_names(true)
        .with_span_events(FmtSpan::CLOSE);
    // A program that calls the command line keeps any subscriber of its own.
    _ = tracing_subscriber::registry().with(log.with_filter(filter)).with(trace_layer()).try_init();
}
