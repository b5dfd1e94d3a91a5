//! Splits a run's time between assembly and linear solves, with nothing but `tracing`'s stock subscriber.
//!
//! `cargo run --release --example assembly_and_solve` prints a line for each `Jacobian build` and each
//! `linear solve`, with its `time.busy`.

use schurflow::{Case, Options, World};
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::prelude::*;

const CYLINDER: &str = r#"
mesh.generator = "cylinder"
flow = { mach = 0.2, reynolds = 20 }
boundary = { wall.kind = "wall", farfield.kind = "farfield" }
space.order = 2
time.scheme = "steady"
output.directory = "out/assembly-and-solve"
"#;

fn main() -> schurflow::Result<()> {
    let wanted = filter_fn(|span| ["Jacobian build", "linear solve"].contains(&span.name()));
    let log = tracing_subscriber::fmt::layer().with_span_events(FmtSpan::CLOSE).with_target(false);
    tracing_subscriber::registry().with(log.with_filter(wanted)).init();

    let mut options = Options::default();
    options.quiet = true;
    options.overwrite = true;
    schurflow::run(&World::alone(), &Case::from_text(CYLINDER, &[])?, &options)?;
    Ok(())
}
