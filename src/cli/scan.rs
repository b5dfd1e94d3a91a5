//! `schurflow scan`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::ValueHint;
use schurflow_runtime::World;

use super::case::CaseArguments;
use crate::run::{self, Options, Scan};
use crate::{Result, text};

const EXAMPLES: &str = "\
Examples:
  schurflow scan naca-steady.toml flow.angle_of_attack=-2:8:2
  schurflow scan cylinder-steady.toml flow.reynolds=10,20,40
  schurflow scan vortex.toml 'mesh.cells=[8, 8],[16, 16]' --afresh

The results are scan.csv, scan.html and a folder for each point.";

/// More points than this are a slip in the step.
const MOST_POINTS: f64 = 10_000.0;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// A key of the case, with a list of values or FIRST:LAST:STEP
    #[arg(value_name = "KEY=VALUES", value_parser = parse)]
    scan: Scan,
    /// Start every point from the case's initial state, and not from the last point's flow
    #[arg(long)]
    afresh: bool,
    /// Threads on each rank [default: one for each core that the rank may use]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The folder for the results [default: the case's output.directory]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    output: Option<PathBuf>,
    /// Continue each point that has a checkpoint, and run the rest
    #[arg(long)]
    resume: bool,
    /// Replace an earlier scan in the output folder
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

impl Arguments {
    /// Returns the exit status.
    pub fn execute(self, world: &World) -> Result<u8> {
        let Self { case, scan, afresh, threads, output, resume, overwrite, quiet } = self;
        let case = case.load_with_output(world, output)?;
        let threads = threads.map(NonZeroUsize::get);
        let options = Options { threads, resume, overwrite, trace: None, quiet, handle_signals: true };
        run::scan(world, &case, &scan, afresh, &options)
    }
}

fn parse(argument: &str) -> Result<Scan, String> {
    let (key, values) = argument.split_once('=').ok_or("write it as in flow.angle_of_attack=0,2,4")?;
    let numbers: Option<Vec<f64>> = values.split(':').map(|number| number.trim().parse().ok()).collect();
    let values = match numbers.as_deref() {
        Some(&[first, last, step]) => range(first, last, step)?,
        Some([_, _, ..]) => return Err("a range is FIRST:LAST:STEP".into()),
        _ => list(values),
    };
    if values.iter().any(String::is_empty) {
        return Err("a value is missing".into());
    }
    Ok(Scan { key: key.trim().into(), values })
}

/// Includes `last` if a step lands on it, rounding error aside.
fn range(first: f64, last: f64, step: f64) -> Result<Vec<String>, String> {
    let steps = ((last - first) / step + 1e-9).floor();
    if !(0.0..MOST_POINTS).contains(&steps) || !step.is_finite() {
        return Err(format!("in FIRST:LAST:STEP, the step must lead to LAST within {MOST_POINTS} points"));
    }
    let value = |index: u32| {
        let value = first + f64::from(index) * step;
        text::rounded(if value.abs() < 1e-9 * step.abs() { 0.0 } else { value }, 12)
    };
    Ok((0..=steps as u32).map(value).collect())
}

/// Splits at the commas outside brackets and quotes.
fn list(values: &str) -> Vec<String> {
    let mut depth = 0;
    let mut quote = None;
    let ends_value = |character: char| {
        match (quote, character) {
            (Some(opening), _) if opening == character => quote = None,
            (None, '"' | '\'') => quote = Some(character),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            _ => {}
        }
        character == ',' && depth == 0 && quote.is_none()
    };
    values.split(ends_value).map(|value| value.trim().into()).collect()
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn values_are_a_range_or_a_list() {
        let values = |argument: &str| parse(argument).map(|scan| scan.values.join(" | "));
        assert_eq!(values("a=-0.3:0.2:0.1").unwrap(), "-0.3 | -0.2 | -0.1 | 0 | 0.1 | 0.2");
        assert_eq!(values("a=4:-1:-2").unwrap(), "4 | 2 | 0");
        assert_eq!(values("a=7").unwrap(), "7");
        assert_eq!(values("a=dg, [1, 2],max(x, 0),'b,c'").unwrap(), "dg | [1, 2] | max(x, 0) | 'b,c'");
        for faulty in
            ["a", "a=", "a=1,,2", "a=1:2", "a=0:1:0", "a=0:1:-1", "a=0:1:1e-9", "a=0:1:inf", "a=nan:1:1"]
        {
            assert!(values(faulty).is_err(), "{faulty}");
        }
    }
}
