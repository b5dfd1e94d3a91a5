//! The driver: joins a case, its mesh, the solver and the output into a run.
//!
//! [`run`] and [`check`] give every rank the same outcome, so the caller prints it on the first rank only.

mod bench;
mod cost;
mod distribute;
mod finish;
mod march;
mod overlap;
mod progress;
mod recorder;
mod review;
mod scan;
mod setup;
mod simulation;
mod start;
mod stop;
mod tune;

use std::fs::OpenOptions;
use std::path::PathBuf;
use std::time::Instant;

use schurflow_runtime::{Runtime, World};

pub(crate) use bench::bench;
use cost::Stopwatch;
use march::March;
pub(crate) use overlap::overlap;
use progress::Progress;
use recorder::Recorder;
pub(crate) use scan::{Scan, scan};
use setup::Setup;
pub(crate) use setup::check;
pub use simulation::{Simulation, SimulationBuilder};
use stop::StopMonitor;
pub(crate) use tune::tune;

use crate::output::disk::files::cannot_write;
use crate::output::disk::folder::{Folder, SUMMARY};
use crate::output::disk::writer::Writer;
use crate::output::summary::Summary;
use crate::output::team;
use crate::warnings::{Warnings, add_if_new};
use crate::{Case, Result};

/// How to run a case. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Threads on each rank; by default one for each physical core that the rank may use.
    pub threads: Option<usize>,
    /// Continues from the checkpoint in the output folder.
    pub resume: bool,
    /// Deletes an earlier run's results from the output folder, where the default moves them aside.
    pub overwrite: bool,
    /// Writes a Perfetto trace of all ranks to this file.
    pub trace: Option<PathBuf>,
    /// Prints warnings only, and no progress.
    pub quiet: bool,
    /// Makes SIGTERM, SIGINT and SIGUSR1 stop the run with a checkpoint. The handlers last as long as the process.
    pub handle_signals: bool,
}

/// Runs a case and writes its results to its output folder. Every rank of the world must call it, and all get
/// the same outcome.
///
/// ```no_run
/// use schurflow::{Case, Options, World};
///
/// let case = Case::load("cylinder-steady.toml", &["flow.reynolds=20"])?;
/// let summary = schurflow::run(&World::alone(), &case, &Options::default())?;
/// println!("drag coefficient {}", summary.forces["wall"].cd);
/// # Ok::<(), schurflow::Error>(())
/// ```
///
/// # Errors
/// If the case cannot run, a file cannot be written, or the solver fails. A run that has begun saves its last
/// good state first.
pub fn run(world: &World, case: &Case, options: &Options) -> Result<Summary> {
    let started = Instant::now();
    let stop_monitor = StopMonitor::new(started, case.runtime.wall_limit, options.handle_signals);
    let progress = Progress::new(world.rank() == 0, options.quiet);
    let checkpoint = team::agree(world, options.resume.then(|| start::own_checkpoint(case)).transpose())?;
    let writer = Writer::start(world)?;
    let mut setup = Setup::new(world, case, options)?;
    setup.plan.resume(checkpoint.as_ref().and_then(|checkpoint| checkpoint.header.run.solvers.as_ref()));
    let claim = || claim_folder(case, options, &setup.part.warnings);
    let folder = team::agree(world, (world.rank() == 0).then(claim).transpose())?;
    warn_of_placement(&setup.runtime, options, &setup.part.warnings, &progress);
    let threads = setup.runtime.threads();
    progress.say(format_args!("{setup}\nworkers   {} × {threads} (ranks × threads)", world.size()));
    // These may explain why the start fails.
    let first_warnings = team::new_warnings(world, &setup.part.warnings);
    progress.warn(&first_warnings);

    let resolved = case.with_overrides(&setup.plan.overrides())?;
    let (mut simulation, sums) = Simulation::start(case, setup, checkpoint)?;
    let recorder = Recorder::new(&mut simulation, writer, options.resume.then_some(sums))?;
    for warning in first_warnings {
        add_if_new(&mut simulation.ledger.warnings, warning);
    }
    if options.resume && world.rank() == 0 {
        review::compare_with_earlier_launch(case, &simulation.ledger, &simulation.part.warnings);
    }

    // Only now, with nothing left to refuse, are an earlier run's files touched.
    let begin = |folder: &Folder| {
        folder.begin(&prepare_folder(folder, resolved, options, &progress)?.resolved_text())
    };
    team::agree(world, folder.as_ref().map_or(Ok(()), begin))?;
    let resumed_from_step = options.resume.then(|| simulation.ledger.count());
    if options.resume {
        progress.say(format_args!("resuming {}", simulation.ledger.position()));
        recorder.rewind(&simulation)?;
    }

    let mut march =
        March { simulation, recorder, stop_monitor, progress, stopwatch: Stopwatch::after_setup(started) };
    let outcome = march.run_to_end();
    march.finish(outcome, options, resumed_from_step)
}

/// Locks the output folder, and checks that this launch can write what it will have to.
fn claim_folder(case: &Case, options: &Options, warnings: &Warnings) -> Result<Folder> {
    let folder = Folder::claim(&case.output.directory, warnings)?;
    folder.refuse_foreign_files(options.resume)?;
    // The trace is written last; a long run should not learn only then that it cannot be.
    if let Some(path) = &options.trace {
        OpenOptions::new().create(true).append(true).open(path).map_err(|cause| cannot_write(path, cause))?;
    }
    Ok(folder)
}

/// Passes on the runtime's warnings. A user who names a number of threads means it, and is at most reminded.
fn warn_of_placement(runtime: &Runtime, options: &Options, warnings: &Warnings, progress: &Progress) {
    for text in runtime.warnings() {
        match text.split(':').next().unwrap_or_default() {
            "idle cores" if options.threads.is_some() => {}
            "oversubscribed" if options.threads.is_some() => progress.say(format_args!("note: {text}")),
            kind => warnings.raise(kind, || text.clone()),
        }
    }
}

/// Readies the output folder for this launch, and returns the case as it reads afterwards.
fn prepare_folder(folder: &Folder, case: Case, options: &Options, progress: &Progress) -> Result<Case> {
    if options.resume {
        // If this launch is killed, the last one's summary must not pass for its own.
        folder.remove(SUMMARY)?;
    } else if options.overwrite {
        folder.clear()?;
    } else if let Some(aside) = folder.move_aside()? {
        progress.say_even_if_quiet(format_args!(
            "moved the earlier results to {}; --overwrite would replace them",
            aside.display()
        ));
        // A run may start from the checkpoint of the one that it displaces.
        if let Some(path) = &case.initial.checkpoint
            && !path.is_file()
            && let Ok(name) = path.strip_prefix(&case.output.directory)
        {
            return case.with_path("initial.checkpoint", &aside.join(name));
        }
    }
    Ok(case)
}
