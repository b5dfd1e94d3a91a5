//! Everything that a run writes as it goes. Every method is collective.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::simulation::{Simulation, StepReport};
use crate::Result;
use crate::output::disk::folder::{
    FINAL_CHECKPOINT, HISTORY, LATEST_CHECKPOINT, MEANS, PROBES, SERIES, STEADY_START, SURFACE,
};
use crate::output::disk::table::{Row, Table};
use crate::output::disk::writer::Writer;
use crate::output::ledger::{Averaging, Effort, Ledger, Regime};
use crate::output::monitors::flows;
use crate::output::monitors::forces::{self, has_reached};
use crate::output::monitors::integrals::Integrator;
use crate::output::monitors::means::Means;
use crate::output::monitors::probes::{self, Probes};
use crate::output::summary::{Forces, Probe};
use crate::output::team;
use crate::output::vtk::series::Series;
use crate::output::vtk::vtu::Piece;

pub(super) struct Recorder {
    directory: PathBuf,
    writer: Writer,
    /// The run's effort at the last row.
    effort: Effort,
    /// Absent on a moving mesh, where they are located afresh each time.
    probes: Option<Probes>,
    /// Present if the history has integrals.
    integrator: Option<Integrator>,
    means: Option<Means>,
    history: Table,
    steady_start: Table,
    probe_history: Table,
    series: Series,
    /// The time of the last frame that this launch wrote.
    last_frame_time: Option<f64>,
}

impl Recorder {
    /// Touches no file. A run that is resumed has its checkpoint's sums behind the mean fields, by element.
    pub fn new(simulation: &mut Simulation, writer: Writer, resumed: Option<Vec<Vec<f64>>>) -> Result<Self> {
        let output = &simulation.case.output;
        // The means begin again if `output.average_from` has changed since the checkpoint.
        simulation.ledger.averaging.take_if(|averaging| Some(averaging.requested) != output.average_from);
        let ledger = &simulation.ledger;
        let table =
            |name, rows: u64| Table::new(output.directory.join(name), resumed.is_some().then_some(rows));
        let rows = if ledger.regime == Regime::SteadyStart { 0 } else { ledger.count() };
        Ok(Self {
            directory: output.directory.clone(),
            writer,
            effort: ledger.effort,
            probes: Probes::at_rest(&simulation.runtime, &simulation.case, &simulation.part)?,
            integrator: output
                .integrals
                .then(|| Integrator::new(simulation.layout(), &simulation.part.shapes)),
            history: table(HISTORY, rows),
            steady_start: table(STEADY_START, ledger.steady_iterations),
            probe_history: table(PROBES, rows),
            means: ledger
                .averaging
                .map(|_| Means::new(&simulation.runtime, simulation.field(), ledger.time, resumed)),
            series: Series::new(output.directory.join(SERIES)),
            last_frame_time: None,
        })
    }

    /// Takes the files of an earlier launch back to the checkpoint.
    pub fn rewind(&self, simulation: &Simulation) -> Result<()> {
        team::on_root(simulation.world(), || {
            self.tables().into_iter().try_for_each(Table::rewind)?;
            self.series.rewind(simulation.frame_time())
        })
    }

    fn tables(&self) -> [&Table; 3] {
        [&self.history, &self.steady_start, &self.probe_history]
    }

    /// Records the state that time stepping starts, or starts again, from.
    pub fn begin_unsteady(&mut self, simulation: &mut Simulation) -> Result<()> {
        simulation.ledger.regime = Regime::Unsteady;
        self.update_means(simulation);
        if is_due(simulation, simulation.case.output.fields_every) {
            self.write_fields(simulation)
        } else {
            Ok(())
        }
    }

    /// Records a step or an iteration, and returns the forces after it. A file that has failed in the background
    /// since the last one is reported here.
    pub fn record(
        &mut self,
        simulation: &mut Simulation,
        report: &StepReport,
    ) -> Result<BTreeMap<String, Forces>> {
        self.update_means(simulation);
        let forces = self.write_rows(simulation, report)?;
        if simulation.ledger.regime != Regime::SteadyStart
            && is_due(simulation, simulation.case.output.fields_every)
        {
            self.write_fields(simulation)?;
        }
        if is_due(simulation, simulation.case.output.checkpoint_every) {
            let path = self.directory.join(LATEST_CHECKPOINT);
            let sync_tables = self.table_syncer();
            self.writer
                .submit(&path, || Ok(simulation.checkpoint(&path, self.means.as_ref(), sync_tables)))?;
            // The report of a run in progress finds the body from it.
            self.write_surface(simulation)?;
        }
        self.writer.poll()?;
        Ok(forces)
    }

    fn write_rows(
        &mut self,
        simulation: &Simulation,
        report: &StepReport,
    ) -> Result<BTreeMap<String, Forces>> {
        let mut row = self.begin_history_row(simulation, report);
        let loads = simulation.loads()?;
        let forces = simulation.walls.forces(&loads, &simulation.ledger);
        for (wall, forces) in &forces {
            forces::add_columns(&mut row, wall, forces, simulation.ledger.regime);
        }
        flows::add_columns(&mut row, &flows::flows(&simulation.part, &loads));
        if let Some(integrator) = &self.integrator {
            let [energy, enstrophy] =
                integrator.energy_and_enstrophy(&simulation.runtime, simulation.field());
            row.number("kinetic_energy", energy);
            row.number("enstrophy", enstrophy);
        }
        let starting = simulation.ledger.regime == Regime::SteadyStart;
        let probes = if starting { Vec::new() } else { self.probes(simulation) };
        team::on_root(simulation.world(), || {
            if starting { self.steady_start.append(&row) } else { self.history.append(&row) }?;
            let mut probe_row = new_row(&simulation.ledger);
            probes::add_columns(&mut probe_row, &probes);
            if probes.is_empty() { Ok(()) } else { self.probe_history.append(&probe_row) }
        })?;
        Ok(forces)
    }

    /// The columns that tell of the solver.
    fn begin_history_row(&mut self, simulation: &Simulation, report: &StepReport) -> Row {
        let mut row = new_row(&simulation.ledger);
        match report {
            StepReport::Step(step) => {
                row.number("step_size", step.size);
                if simulation.case.time.tolerance.is_some() {
                    row.number("error_estimate", step.error.unwrap_or(f64::NAN));
                }
            }
            StepReport::Iteration(iteration) => {
                row.count("order", iteration.order as u64);
                row.number("residual", iteration.residual);
                row.number("courant", iteration.courant);
            }
        }
        let now = simulation.ledger.effort;
        let before = std::mem::replace(&mut self.effort, now);
        row.count("newton_iterations", now.newton_iterations - before.newton_iterations);
        row.count("linear_iterations", now.linear_iterations - before.linear_iterations);
        row.count("jacobian_builds", now.jacobian_builds - before.jacobian_builds);
        row.count("rejected_steps", now.rejected_steps - before.rejected_steps);
        row
    }

    fn update_means(&mut self, simulation: &mut Simulation) {
        let time = simulation.time();
        let Some(requested) = simulation.case.output.average_from else { return };
        if simulation.ledger.regime != Regime::Unsteady || !has_reached(time, requested) {
            return;
        }
        simulation.ledger.averaging.get_or_insert(Averaging { requested, start: time });
        match &mut self.means {
            Some(means) => means.advance(&simulation.runtime, simulation.field(), time),
            None => self.means = Some(Means::new(&simulation.runtime, simulation.field(), time, None)),
        }
    }

    /// The present forces, with their statistics if the run averages.
    pub fn final_forces(&self, simulation: &Simulation) -> Result<BTreeMap<String, Forces>> {
        let mut forces = simulation.forces()?;
        if let Some(Averaging { requested, .. }) = simulation.ledger.averaging {
            let history = self.directory.join(HISTORY);
            let statistics =
                team::on_root(simulation.world(), || simulation.walls.statistics(&history, requested))?;
            for (wall, forces) in &mut forces {
                if let Some(statistics) = statistics.get(wall) {
                    simulation.walls.add_statistics(forces, statistics);
                }
            }
        }
        Ok(forces)
    }

    pub fn probes(&self, simulation: &Simulation) -> Vec<Probe> {
        match &self.probes {
            Some(probes) => probes.sample(&simulation.solver),
            None => {
                Probes::of_case(&simulation.runtime, &simulation.case, &simulation.part, simulation.time())
                    .sample(&simulation.solver)
            }
        }
    }

    /// A checkpoint must never be ahead of the histories on the disk, so this call comes before each.
    fn table_syncer(&self) -> impl FnOnce() -> Result<()> + Send + use<> {
        let syncers = self.tables().map(Table::syncer);
        || syncers.into_iter().try_for_each(|sync| sync())
    }

    /// Does not wait its turn behind other files, since a batch system may be about to kill the job.
    pub fn write_final_checkpoint(&self, simulation: &Simulation) -> Result<()> {
        let path = self.directory.join(FINAL_CHECKPOINT);
        simulation.checkpoint(&path, self.means.as_ref(), self.table_syncer()).complete(simulation.world())
    }

    /// The last state's fields, the mean fields and the surface. It returns once every file is on the disk.
    pub fn write_last_state(&mut self, simulation: &Simulation) -> Result<()> {
        let fields = self.write_fields(simulation);
        let means = self.write_means(simulation);
        let surface = self.write_surface(simulation);
        fields.and(means).and(surface).and(self.writer.flush())
    }

    fn write_fields(&mut self, simulation: &Simulation) -> Result<()> {
        let time = simulation.frame_time();
        if self.last_frame_time == Some(time) {
            return Ok(());
        }
        self.last_frame_time = Some(time);
        self.writer.submit(&self.series.path, || simulation.frame(&self.series))
    }

    fn write_means(&mut self, simulation: &Simulation) -> Result<()> {
        let Some(means) = &self.means else { return Ok(()) };
        let start = match simulation.ledger.averaging {
            Some(averaging) if averaging.start < simulation.time() => averaging.start,
            _ => return Ok(()),
        };
        let series = Series::new(self.directory.join(MEANS));
        // It queues as a frame of the flow, so that only one frame is ever in memory.
        self.writer.submit(&self.series.path, || {
            let piece =
                Piece::new(&simulation.runtime, simulation.field(), |block| means.quantities(block, start));
            Ok(series.add(simulation.world(), "mean", simulation.time(), piece))
        })
    }

    fn write_surface(&mut self, simulation: &Simulation) -> Result<()> {
        if simulation.walls.is_empty() {
            return Ok(());
        }
        let path = self.directory.join(SURFACE);
        self.writer.submit(&path, || {
            Ok(simulation.walls.write_surface(simulation.world(), &path, &simulation.solver.surface()?))
        })
    }
}

fn new_row(ledger: &Ledger) -> Row {
    let mut row = Row::default();
    row.count("step", ledger.count());
    row.number("time", ledger.time);
    row
}

fn is_due(simulation: &Simulation, every: Option<u64>) -> bool {
    every.is_some_and(|every| simulation.ledger.count().is_multiple_of(every))
}
