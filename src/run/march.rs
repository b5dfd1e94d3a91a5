//! The loops of a run, which record each step of a simulation and show it to the user.

use std::collections::BTreeMap;

use super::cost::Stopwatch;
use super::progress::Progress;
use super::recorder::Recorder;
use super::simulation::{Simulation, StepReport};
use super::stop::{Stop, StopMonitor};
use crate::Result;
use crate::output::ledger::Regime;
use crate::output::summary::Forces;

pub(super) struct March {
    pub simulation: Simulation,
    pub recorder: Recorder,
    pub stop_monitor: StopMonitor,
    pub progress: Progress,
    pub stopwatch: Stopwatch,
}

impl March {
    /// Collective. Goes on until the end, a stop or an error; the simulation then holds the last good state.
    pub fn run_to_end(&mut self) -> Result<Option<Stop>> {
        self.warn();
        if self.simulation.seeks_steady_state() {
            self.progress.begin(None);
            let stop = self.step_while(Simulation::seeks_steady_state)?;
            if stop.is_some() || self.simulation.ledger.regime == Regime::Steady {
                return Ok(stop);
            }
            self.progress.end();
        }
        self.recorder.begin_unsteady(&mut self.simulation)?;
        self.progress.begin(Some(self.share_of_time()));
        self.step_while(|simulation| !simulation.is_finished())
    }

    fn step_while(&mut self, goes_on: fn(&Simulation) -> bool) -> Result<Option<Stop>> {
        while goes_on(&self.simulation) {
            if let Some(stop) = self.stop_monitor.poll(self.simulation.world()) {
                return Ok(Some(stop));
            }
            let runtime = self.simulation.runtime.clone();
            let outcome = self.stopwatch.solve(&runtime, || self.simulation.step());
            self.say_notes_and_warnings();
            // A step may be taken and the run still fail. The checkpoint will hold that step, so the history must.
            if let Some(report) = self.simulation.last_step.take() {
                let forces =
                    runtime.timed("output", || self.recorder.record(&mut self.simulation, &report))?;
                self.show(&report, &forces);
            }
            outcome?;
        }
        Ok(None)
    }

    fn show(&mut self, report: &StepReport, forces: &BTreeMap<String, Forces>) {
        let count = self.simulation.ledger.count();
        match report {
            StepReport::Iteration(iteration) => self.progress.update(f64::from(iteration.converged), || {
                let order = iteration.order;
                format!(
                    "iteration {count}  order {order}  residual {:.2e}{}",
                    iteration.residual,
                    total_coefficients(forces)
                )
            }),
            StepReport::Step(_) => self.progress.update(self.share_of_time(), || {
                format!("step {count}  t {}{}", self.simulation.time() as f32, total_coefficients(forces))
            }),
        }
    }

    fn share_of_time(&self) -> f64 {
        self.simulation.time() / self.simulation.case.time.end.expect("an unsteady case has an end")
    }

    /// Collective. Says the warnings that any rank has raised outside a step.
    pub fn warn(&mut self) {
        self.simulation.share_warnings();
        self.say_notes_and_warnings();
    }

    fn say_notes_and_warnings(&mut self) {
        for note in self.simulation.solver.take_notes() {
            self.progress.say(note);
        }
        self.progress.warn(&std::mem::take(&mut self.simulation.unreported_warnings));
    }
}

/// The coefficients of all walls together.
fn total_coefficients(forces: &BTreeMap<String, Forces>) -> String {
    if forces.is_empty() {
        return String::new();
    }
    let drag = forces.values().fold(0.0, |sum, wall| sum + wall.cd);
    let lift = forces.values().fold(0.0, |sum, wall| sum + wall.cl);
    format!("  cd {drag:.5}  cl {lift:.5}")
}
