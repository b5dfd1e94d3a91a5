//! `schurflow run`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::ValueHint;
use schurflow_runtime::World;

use super::case::CaseArguments;
use crate::Result;
use crate::run::{Options, run};

const EXAMPLES: &str = "\
Examples:
  schurflow run vortex.toml --set space.order=4 --set 'mesh.cells=[32, 32]'
  mpirun -n 2 --map-by socket:pe=8 schurflow run wing.toml --threads 8

SIGINT, SIGTERM and SIGUSR1 finish the step, write a checkpoint and stop; --resume then goes on.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// Threads on each rank [default: one for each core that the rank may use]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The folder for the results [default: the case's output.directory]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    output: Option<PathBuf>,
    /// Continue from the checkpoint in the output folder, on any number of ranks and threads
    #[arg(long)]
    resume: bool,
    /// Delete earlier results from the output folder, instead of moving them aside
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Write a timeline for `schurflow profile` and Perfetto
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    trace: Option<PathBuf>,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

impl Arguments {
    /// Returns the exit status.
    pub fn execute(self, world: &World) -> Result<u8> {
        let Self { case, threads, output, resume, overwrite, trace, quiet } = self;
        let case = case.load_with_output(world, output)?;
        let threads = threads.map(NonZeroUsize::get);
        let options = Options { threads, resume, overwrite, trace, quiet, handle_signals: true };
        Ok(run(world, &case, &options)?.exit_status())
    }
}
