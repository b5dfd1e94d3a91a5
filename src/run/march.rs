//! The loops of a run, which record each step of a simulation and show it to the user.

use std::collections::BTreeMap;

use super::cost::Stopwatch;
use super::progress::Progress;
use super::recorder::Recorder;
use super::simulation::{Advance, Simulation};
use super::stop::{Stop, Watch};
use crate::Result;
use crate::output::ledger::Regime;
use crate::output::summary::Forces;

pub(super) struct March {
    pub flow: Simulation,
    pub recorder: Recorder,
    pub watch: Watch,
    pub progress: Progress,
    pub stopwatch: Stopwatch,
}

impl March {
    /// Collective. Goes on until the end, a stop or an error; the simulation then holds the last good state.
    pub fn advance(&mut self) -> Result<Option<Stop>> {
        self.warn();
        if self.flow.seeks_steady_state() {
            self.progress.begin(None);
            let stop = self.step_while(Simulation::seeks_steady_state)?;
            if stop.is_some() || self.flow.ledger.regime == Regime::Steady {
                return Ok(stop);
            }
            self.progress.end();
        }
        self.recorder.begin_unsteady(&mut self.flow)?;
        self.progress.begin(Some(self.share_of_time()));
        self.step_while(|flow| !flow.is_finished())
    }

    fn step_while(&mut self, goes_on: fn(&Simulation) -> bool) -> Result<Option<Stop>> {
        while goes_on(&self.flow) {
            if let Some(stop) = self.watch.poll(self.flow.world()) {
                return Ok(Some(stop));
            }
            let runtime = self.flow.runtime.clone();
            let outcome = self.stopwatch.solve(&runtime, || self.flow.step());
            self.say_news();
            // A step may be taken and the run still fail. The checkpoint will hold that step, so the history must.
            if let Some(advance) = self.flow.advance.take() {
                let forces = runtime.timed("output", || self.recorder.record(&mut self.flow, &advance))?;
                self.show(&advance, &forces);
            }
            outcome?;
        }
        Ok(None)
    }

    fn show(&mut self, advance: &Advance, forces: &BTreeMap<String, Forces>) {
        let count = self.flow.ledger.count();
        match advance {
            Advance::Iteration(iteration) => self.progress.update(f64::from(iteration.converged), || {
                let order = iteration.order;
                format!(
                    "iteration {count}  order {order}  residual {:.2e}{}",
                    iteration.residual,
                    brief(forces)
                )
            }),
            Advance::Step(_) => self.progress.update(self.share_of_time(), || {
                format!("step {count}  t {}{}", self.flow.time() as f32, brief(forces))
            }),
        }
    }

    fn share_of_time(&self) -> f64 {
        self.flow.time() / self.flow.case.time.end.expect("an unsteady case has an end")
    }

    /// Collective. Says the warnings that any rank has raised outside a step.
    pub fn warn(&mut self) {
        self.flow.share_warnings();
        self.say_news();
    }

    fn say_news(&mut self) {
        self.flow.solver.take_notes().iter().for_each(|note| self.progress.say(note));
        self.progress.warn(&std::mem::take(&mut self.flow.unsaid));
    }
}

/// The coefficients of all walls together.
fn brief(forces: &BTreeMap<String, Forces>) -> String {
    let (drag, lift) =
        forces.values().fold((0.0, 0.0), |(drag, lift), wall| (drag + wall.cd, lift + wall.cl));
    if forces.is_empty() { String::new() } else { format!("  cd {drag:.5}  cl {lift:.5}") }
}
