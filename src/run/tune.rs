//! `schurflow tune`: times the linear solvers that suit a case.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use schurflow_runtime::World;
use serde::Serialize;

use super::setup::Setup;
use super::{Options, start};
use crate::case::Scheme;
use crate::output::team;
use crate::solver::{Plan, Solver};
use crate::{Case, Error, Result};

/// A candidate is dropped once it has taken this many times as long as the best so far.
const PATIENCE: f64 = 1.5;

#[derive(Debug, Serialize)]
pub(crate) struct Tuning {
    /// The case's own choice first.
    candidates: Vec<Candidate>,
}

#[derive(Debug, Serialize)]
struct Candidate {
    /// Overrides of the case, as `--set` takes them.
    settings: Vec<String>,
    solver: String,
    /// Absent if it failed or was dropped.
    seconds: Option<f64>,
    /// Its `[linear]` section, to paste into a case.
    #[serde(skip)]
    linear: String,
}

/// Collective. Times `steps` steps of each candidate, or its whole way to a steady state.
pub(crate) fn tune(world: &World, case: &Case, options: &Options, steps: usize) -> Result<Tuning> {
    let Setup { plan, part, runtime, .. } = Setup::new(world, case, options)?;
    let part = Arc::new(part);
    let mut solver = Solver::new(case, &plan, part.clone(), runtime.clone())?;
    start::afresh(world, case, &part, &mut solver)?;
    if case.initial.steady && case.time.scheme != Scheme::Steady && !converge(&mut solver, case, &|| true)? {
        return Err(Error::failure("the steady flow to start from has not converged")
            .with_help("raise `time.max_iterations`"));
    }
    let state = solver.state();
    drop(solver);

    let mut candidates = Vec::<Candidate>::new();
    let mut best = f64::INFINITY;
    for settings in std::iter::once(Vec::new()).chain(plan.alternatives()) {
        let trial = case.with_overrides(&settings)?.with_overrides(&["initial.steady=false"])?;
        let Ok(plan) = plan.for_case(&trial).and_then(|plan| plan.check_memory().map(|()| plan)) else {
            continue;
        };
        if candidates.iter().any(|known| known.solver == plan.to_string()) {
            continue;
        }
        let mut solver = Solver::new(&trial, &plan, part.clone(), runtime.clone())?;
        solver.set_state(0.0, &state)?;
        let started = Instant::now();
        let elapsed = || team::greatest(world, started.elapsed().as_secs_f64());
        let promising = || elapsed() < PATIENCE * best;
        let finished = match case.time.end {
            Some(end) if case.time.scheme != Scheme::Steady => march(&mut solver, end, steps, &promising),
            _ => converge(&mut solver, case, &promising),
        };
        let seconds = finished.is_ok_and(|finished| finished).then(elapsed);
        best = seconds.map_or(best, |seconds| best.min(seconds));
        candidates.push(Candidate { settings, solver: plan.to_string(), seconds, linear: section(&plan) });
    }
    Ok(Tuning { candidates })
}

/// Returns whether it took all the steps, or reached the end, while it was still promising.
fn march(solver: &mut Solver, end: f64, steps: usize, promising: &dyn Fn() -> bool) -> Result<bool> {
    for _ in 0..steps {
        if solver.time() >= end || !promising() {
            return Ok(solver.time() >= end);
        }
        solver.step(end)?;
    }
    Ok(true)
}

/// Returns whether it reached the steady state while it was still promising.
fn converge(solver: &mut Solver, case: &Case, promising: &dyn Fn() -> bool) -> Result<bool> {
    for _ in (0..case.time.max_iterations).take_while(|_| promising()) {
        if solver.steady_iteration()?.converged {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A plan's linear solver as a section of a case file.
fn section(plan: &Plan) -> String {
    let line = |setting: &String| Some(setting.strip_prefix("linear.")?.replacen('=', " = ", 1) + "\n");
    format!("[linear]\n{}", plan.overrides().iter().filter_map(line).collect::<String>())
}

impl fmt::Display for Tuning {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (number, candidate) in self.candidates.iter().enumerate() {
            let time = candidate.seconds.map_or("dropped".into(), |seconds| format!("{seconds:.3} s"));
            writeln!(
                out,
                "{time:>10}  {}{}",
                candidate.solver,
                if number == 0 { "  (as the case stands)" } else { "" }
            )?;
        }
        let timed = self.candidates.iter().filter_map(|candidate| Some((candidate.seconds?, candidate)));
        match timed.min_by(|(first, _), (second, _)| first.total_cmp(second)) {
            Some((_, best)) => write!(out, "\nThe fastest, to paste into the case:\n\n{}", best.linear),
            None => write!(out, "\nNone of them got through; `schurflow run` will say why."),
        }
    }
}
