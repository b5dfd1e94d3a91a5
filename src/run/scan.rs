//! Runs a case over the values of one key, each point starting from the last one's flow.

use std::path::{Path, PathBuf};
use std::time::Instant;

use schurflow_runtime::World;

use super::progress::Progress;
use super::{Options, run};
use crate::output::checkpoint::Checkpoint;
use crate::output::disk::folder::FINAL_CHECKPOINT;
use crate::output::scan::{ScanTable, TABLE};
use crate::output::summary::{Status, Summary};
use crate::output::team;
use crate::{Case, Error, Result, text};

/// A key, and the values to give it, each as `--set` would take it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scan {
    pub key: String,
    pub values: Vec<String>,
}

/// Collective. Returns the exit status of a stop, or else zero. Failed points are an error once all have been tried.
pub(crate) fn scan(world: &World, case: &Case, scan: &Scan, afresh: bool, options: &Options) -> Result<u8> {
    let started = Instant::now();
    let progress = Progress::new(world.rank() == 0, options.quiet);
    let folder = &case.output.directory;
    // A slip in the last value should not come to light after the others have run.
    let point = |(index, value): (usize, &String)| {
        let point = case.with_overrides(&[format!("{}={value}", scan.key)])?;
        point.with_output(folder.join(folder_name(index, value)))
    };
    let points =
        team::agree(world, scan.values.iter().enumerate().map(point).collect::<Result<Vec<Case>>>())?;
    team::on_root(world, || refuse_earlier_scan(folder, options))?;

    // A checkpoint would take the place of the very values that such a scan varies.
    let chains = !afresh && !scan.key.starts_with("initial.");
    let mut table = ScanTable::new(folder, &scan.key);
    let mut last_checkpoint: Option<PathBuf> = None;
    let mut failed = Vec::new();
    for (point, value) in points.iter().zip(&scan.values) {
        let setting = format!("{} = {value}", scan.key);
        progress.say(format_args!("\npoint {} of {}: {setting}", table.len() + 1, points.len()));
        let point = within_wall_limit(world, point, started)?;
        let outcome = run_point(world, &point, last_checkpoint.as_deref(), options, &progress);
        table.add(value, &outcome);
        team::on_root(world, || table.write())?;
        match outcome {
            Ok(summary) if summary.status == Status::Stopped => return Ok(summary.exit_status()),
            Ok(_) => last_checkpoint = chains.then(|| point.output.directory.join(FINAL_CHECKPOINT)),
            Err(error) => {
                progress.say_even_if_quiet(format_args!("the point {setting} failed: {error}"));
                failed.push(value);
            }
        }
    }
    let table = folder.join(TABLE);
    if failed.is_empty() {
        progress.say(format_args!("the scan is in {}", table.display()));
        return Ok(0);
    }
    Err(Error::failure(format!("the scan failed at {} = {}", scan.key, text::list(failed)))
        .with_help(format!("{} has the reasons, and the results of the other points", table.display())))
}

/// Collective. Continues a point that was begun, or else starts it from the last flow, or else from the case's own.
fn run_point(
    world: &World,
    point: &Case,
    last_checkpoint: Option<&Path>,
    options: &Options,
    progress: &Progress,
) -> Result<Summary> {
    let is_begun = || Ok(options.resume && Checkpoint::newest_in(&point.output.directory)?.is_some());
    let options = Options { resume: team::on_root(world, is_begun)?, ..options.clone() };
    let Some(checkpoint) = last_checkpoint else { return run(world, point, &options) };
    match run(world, &point.with_path("initial.checkpoint", checkpoint)?, &options) {
        Err(failure) if !failure.is_bad_input() && !options.resume => {
            progress.say_even_if_quiet(format_args!(
                "{}; trying again from the case's initial state",
                failure.message()
            ));
            run(world, point, &options)
        }
        outcome => outcome,
    }
}

/// Collective. `runtime.wall_limit` is that of the whole scan, so a point gets what is left of it.
fn within_wall_limit(world: &World, point: &Case, started: Instant) -> Result<Case> {
    /// A limit must be positive; this one stops a run after its first step.
    const NO_TIME: f64 = 1e-6;
    let Some(limit) = point.runtime.wall_limit else { return Ok(point.clone()) };
    let spent = team::greatest(world, started.elapsed().as_secs_f64());
    point.with_overrides(&[format!("runtime.wall_limit={:e}", (limit - spent).max(NO_TIME))])
}

fn refuse_earlier_scan(folder: &Path, options: &Options) -> Result<()> {
    let table = folder.join(TABLE);
    if table.exists() && !options.resume && !options.overwrite {
        return Err(Error::input(format!("{} holds an earlier scan", table.display())).with_help(
            "continue it with --resume, replace it with --overwrite, or choose another --output",
        ));
    }
    Ok(())
}

/// Such as `003_-2.5`. The number tells apart the values that a scan comes back to.
fn folder_name(index: usize, value: &str) -> String {
    const LONGEST: usize = 40;
    let is_plain = |character: &char| character.is_ascii_alphanumeric() || "+-.".contains(*character);
    let plain =
        value.chars().take(LONGEST).map(|character| if is_plain(&character) { character } else { '_' });
    format!("{:03}_{}", index + 1, plain.collect::<String>().trim_matches('_'))
}
