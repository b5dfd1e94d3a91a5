//! The command line: reads the arguments, calls the library, and turns the outcome into an exit status.

mod case;
mod console;
mod log;
mod mesh;
mod new;
mod run;
mod scan;
mod timing;
mod topology;

use std::env;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, ValueHint};
use clap_complete::Shell;
use schurflow_runtime::{Profile, World};

use crate::case::SCHEMA;
use crate::output::{self, team};
use crate::{Options, Result};
use case::CaseArguments;
use console::{Format, print};

const GETTING_STARTED: &str = "\
Getting started:
  schurflow new vortex          write vortex.toml
  schurflow run vortex.toml     solve it, into the folder out
  schurflow report out          write out/report.html

Exit status: 0 done, 2 bad input, 1 any other failure, 128 + signal after an orderly stop.";

/// An implicit, high-order solver for compressible flow
#[derive(Parser)]
#[command(name = "schurflow", version, after_help = GETTING_STARTED)]
enum Command {
    /// Run a case, alone or under mpirun
    Run(run::Arguments),
    /// Run a case over the values of one key, such as a polar over the angle of attack
    Scan(scan::Arguments),
    /// Validate a case, and print its unknowns, solver and memory forecast
    Check {
        #[command(flatten)]
        case: CaseArguments,
        /// Threads on each rank, for the memory forecast [default: one for each core that the rank may use]
        #[arg(long, value_name = "N")]
        threads: Option<NonZeroUsize>,
    },
    /// Time the linear solvers that suit a case, and print the fastest one's settings
    Tune {
        #[command(flatten)]
        timing: timing::Arguments,
        /// The steps to time with each solver; a steady case runs to its end
        #[arg(long, value_name = "N", default_value = "10")]
        steps: NonZeroUsize,
    },
    /// Time a case's residual, assembly, products and sweeps, beside the machine's limits
    Bench(timing::Arguments),
    /// Time the graph and loops executors in turns, for the studies in profiling/
    #[command(hide = true)]
    Overlap {
        #[command(flatten)]
        timing: timing::Arguments,
        /// Also with this latency, in percent of each operation's own time
        #[arg(long = "latency", value_name = "PERCENT", value_parser = clap::value_parser!(u16).range(..=1000))]
        latencies: Vec<u16>,
        /// About how long to time each operation
        #[arg(long, default_value = "2")]
        seconds: u16,
    },
    /// Write a bundled case to NAME.toml, or list the bundled cases
    New(new::Arguments),
    /// Describe a mesh: counts, boundaries and quality
    Mesh(mesh::Arguments),
    /// Measure the difference between two checkpoints, on any two meshes and orders
    Diff {
        /// A checkpoint, or a run's output folder
        #[arg(value_name = "A")]
        first: PathBuf,
        /// Another
        #[arg(value_name = "B")]
        second: PathBuf,
        #[command(flatten)]
        format: Format,
    },
    /// Write one self-contained HTML page for a run
    Report {
        /// The run's output folder
        #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
        folder: PathBuf,
    },
    /// Show where the time went in a traced run
    Profile {
        /// A file from `schurflow run --trace`
        trace: PathBuf,
        #[command(flatten)]
        format: Format,
    },
    /// Show the machine, and where ranks, threads and memory would go
    Topology(topology::Arguments),
    /// Print the JSON Schema of a case file, for editors
    Schema,
    /// Print a script that completes these commands in a shell
    #[command(after_help = "For example, in ~/.bashrc:\n  source <(schurflow completions bash)")]
    Completions {
        /// The shell to complete in
        shell: Shell,
    },
}

/// The whole `schurflow` program. Under a launcher all ranks reach the same outcome, and the first one speaks.
pub fn command_line() -> ExitCode {
    run_command(env::args_os()).into()
}

/// [`command_line`] for these arguments, of which the first names the program. Returns the exit status.
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Command::try_parse_from(arguments);
    // MPI can take seconds to start, and fails in a shell that merely inherited a job's variables.
    let world = match &command {
        Ok(command) if command.is_collective() => match World::start() {
            Ok(world) => world,
            Err(error) => return console::refuse_launch(&error),
        },
        _ if console::is_first_rank() => World::alone(),
        // A failure here would have the launcher end the first rank before it has spoken.
        _ => return 0,
    };
    log::start();
    let _span = (world.size() > 1).then(|| tracing::info_span!("rank", number = world.rank()).entered());
    let status = match command.map(|command| command.execute(&world)) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => {
            if world.rank() == 0 {
                console::print_error(&error);
            }
            error.exit_status()
        }
        Err(usage) => {
            _ = usage.print();
            usage.exit_code() as u8
        }
    };
    // No rank leaves before the first has spoken, since a launcher ends the job at the first failure it sees.
    world.finish();
    status
}

impl Command {
    /// Whether all ranks take part. Any other command is the first rank's alone.
    fn is_collective(&self) -> bool {
        use Command::*;
        match self {
            Run(_) | Scan(_) | Check { .. } | Tune { .. } | Bench(_) | Overlap { .. } | Topology(_) => true,
            New(_) | Mesh(_) | Diff { .. } | Report { .. } | Profile { .. } | Schema | Completions { .. } => {
                false
            }
        }
    }

    /// Returns the exit status.
    fn execute(self, world: &World) -> Result<u8> {
        match self {
            Self::Run(arguments) => return arguments.execute(world),
            Self::Scan(arguments) => return arguments.execute(world),
            Self::Check { case, threads } => {
                let options = Options { threads: threads.map(NonZeroUsize::get), ..Options::default() };
                let setup = crate::run::check(world, &case.load(world)?, &options)?;
                answer(world, || Ok(setup.to_string()))
            }
            Self::Tune { timing, steps } => {
                timing.execute(world, |case, options| crate::run::tune(world, case, options, steps.get()))
            }
            Self::Overlap { timing, latencies, seconds } => timing.execute(world, |case, options| {
                crate::run::overlap(world, case, options, &latencies, seconds.into())
            }),
            Self::Bench(timing) => {
                timing.execute(world, |case, options| crate::run::bench(world, case, options))
            }
            Self::New(arguments) => answer(world, || arguments.execute()),
            Self::Mesh(arguments) => answer(world, || arguments.execute()),
            Self::Diff { first, second, format } => {
                answer(world, || format.render(&output::diff(&first, &second)?))
            }
            Self::Report { folder } => answer(world, || Ok(output::report(&folder)?.display().to_string())),
            Self::Profile { trace, format } => answer(world, || format.render(&Profile::read(trace)?)),
            Self::Topology(arguments) => {
                let plan = arguments.execute(world)?;
                answer(world, || Ok(plan))
            }
            Self::Schema => answer(world, || Ok(format!("{:#}", *SCHEMA))),
            Self::Completions { shell } => answer(world, || Ok(completions(shell))),
        }?;
        Ok(0)
    }
}

/// Collective. The first rank works out a command's answer and prints it.
fn answer(world: &World, work: impl FnOnce() -> Result<String>) -> Result<()> {
    team::on_root(world, || print(&work()?))
}

fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "schurflow", &mut script);
    String::from_utf8_lossy(&script).into()
}
