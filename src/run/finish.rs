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
        let Self { flow, recorder, .. } = &mut self;
        let runtime = flow.runtime.clone();
        let world = runtime.world();
        let directory = flow.case.output.directory.clone();
        let saved = runtime.timed("output", || recorder.write_final_checkpoint(flow));
        let written = runtime.timed("output", || recorder.write_last_state(flow));
        let forces = recorder.final_forces(flow);
        let flows = flow.flows();
        let probes = recorder.probes(flow);
        let totals = flow.totals();
        let traced = options.trace.iter().try_for_each(|path| runtime.write_trace(path));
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
        let flow = &self.flow;
        let ledger = &flow.ledger;
        let summary = Summary {
            format_version: 1,
            schurflow_version: env!("CARGO_PKG_VERSION"),
            status,
            reason,
            warnings: flow.warnings(),
            exit_status,
            time: ledger.time,
            steps: flow.steps(),
            steady_iterations: ledger.steady_iterations,
            resumed_from_step,
            dimension: flow.part.dimension,
            elements: flow.part.total_elements,
            unknowns: flow.solver.plan().unknowns(),
            ranks: world.size(),
            threads: runtime.threads(),
            solver: flow.solver.plan().to_string(),
            effort: ledger.effort,
            seconds: self.stopwatch.seconds(world),
            peak_memory_bytes: cost::peak_memory_bytes(world),
            matrix_bytes: flow.solver.matrix_bytes(),
            probes,
            totals,
            forces: forces.unwrap_or_default(),
            boundaries: flows.unwrap_or_default(),
        };
        let summed_up = team::on_root(world, || {
            write_whole(&directory.join(SUMMARY), |file| {
                serde_json::to_writer_pretty(&mut *file, &summary)?;
                writeln!(file)
            })
        });

        self.progress.conclude(&summary);
        let position = ledger.position();
        match (&outcome, checkpoint) {
            (Ok(None), _) => self.progress.say(format_args!("the results are in {}", directory.display())),
            (Ok(Some(stop)), _) => {
                self.progress.insist(format_args!("{} {position}; --resume continues", stop.reason()));
            }
            (Err(_), Some(path)) => {
                self.progress
                    .insist(format_args!("the last good state, {position}, is saved in {}", path.display()));
            }
            (Err(_), None) => {}
        }
        outcome.and(summed_up).map(|()| summary)
    }
}
