//! The end of a launch, however it came: save the state, sum up, and report the first error.

use super::march::March;
use super::stop::Stop;
use super::{Options, cost};
use crate::output::disk::files::write_whole;
use crate::output::disk::folder::{FINAL_CHECKPOINT, SUMMARY};
use crate::output::summary::{Status, Summary};
use crate::output::team;
use crate::{Error, Result};

impl March {
    /// Collective. Each file is attempted whatever became of the others.
    pub fn finish(
        mut self,
        outcome: Result<Option<Stop>>,
        options: &Options,
        resumed_from_step: Option<u64>,
    ) -> Result<Summary> {
        self.progress.end();
        self.warn();
        let Self { simulation, recorder, .. } = &mut self;
        let runtime = simulation.runtime.clone();
        let world = runtime.world();
        let directory = simulation.case.output.directory.clone();
        let saved = runtime.timed("output", || recorder.write_final_checkpoint(simulation));
        let written = runtime.timed("output", || recorder.write_last_state(simulation));
        let forces = recorder.final_forces(simulation);
        let flows = simulation.flows();
        let probes = recorder.probes(simulation);
        let totals = simulation.totals();
        let traced = options.trace.as_ref().map_or(Ok(()), |path| runtime.write_trace(path));
        let traced = team::agree(world, traced.map_err(|error| Error::failure(error.to_string())));

        let checkpoint = saved.is_ok().then(|| directory.join(FINAL_CHECKPOINT));
        let outcome = outcome.and_then(|stop| {
            saved.and(written).and(forces.clone()).and(flows.clone()).and(traced).map(|()| stop)
        });
        let (status, reason, exit_status) = match &outcome {
            Ok(None) => (Status::Finished, None, 0),
            Ok(Some(stop)) => (Status::Stopped, Some(stop.reason()), stop.exit_status()),
            Err(error) => (Status::Failed, Some(error.to_string()), error.exit_status()),
        };
        self.warn();
        let simulation = &self.simulation;
        let ledger = &simulation.ledger;
        let summary = Summary {
            format_version: 1,
            schurflow_version: env!("CARGO_PKG_VERSION"),
            status,
            reason,
            warnings: simulation.warnings(),
            exit_status,
            time: ledger.time,
            steps: simulation.steps(),
            steady_iterations: ledger.steady_iterations,
            resumed_from_step,
            dimension: simulation.part.dimension,
            elements: simulation.part.total_elements,
            unknowns: simulation.solver.plan().unknowns(),
            ranks: world.size(),
            threads: runtime.threads(),
            solver: simulation.solver.plan().to_string(),
            effort: ledger.effort,
            seconds: self.stopwatch.seconds(world),
            peak_memory_bytes: cost::peak_memory_bytes(world),
            matrix_bytes: simulation.solver.matrix_bytes(),
            probes,
            totals,
            forces: forces.unwrap_or_default(),
            boundaries: flows.unwrap_or_default(),
        };
        let summary_written = team::on_root(world, || {
            write_whole(&directory.join(SUMMARY), |file| {
                serde_json::to_writer_pretty(&mut *file, &summary)?;
                writeln!(file)
            })
        });

        self.progress.say_summary(&summary);
        let position = ledger.position();
        match (&outcome, checkpoint) {
            (Ok(None), _) => self.progress.say(format_args!("the results are in {}", directory.display())),
            (Ok(Some(stop)), _) => {
                self.progress
                    .say_even_if_quiet(format_args!("{} {position}; --resume continues", stop.reason()));
            }
            (Err(_), Some(path)) => {
                self.progress.say_even_if_quiet(format_args!(
                    "the last good state, {position}, is saved in {}",
                    path.display()
                ));
            }
            (Err(_), None) => {}
        }
        outcome.and(summary_written).map(|()| summary)
    }
}
