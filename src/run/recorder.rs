//! Everything that a run writes as it goes. Every method is collective.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::simulation::{Advance, Simulation};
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
    framed: Option<f64>,
}

impl Recorder {
    /// Touches no file. A run that is resumed has its checkpoint's sums behind the mean fields, by element.
    pub fn new(flow: &mut Simulation, writer: Writer, resumed: Option<Vec<Vec<f64>>>) -> Result<Self> {
        let output = &flow.case.output;
        flow.ledger.averaging.take_if(|averaging| Some(averaging.requested) != output.average_from);
        let ledger = &flow.ledger;
        let table =
            |name, rows: u64| Table::new(output.directory.join(name), resumed.is_some().then_some(rows));
        let rows = if ledger.regime == Regime::SteadyStart { 0 } else { ledger.count() };
        Ok(Self {
            directory: output.directory.clone(),
            writer,
            effort: ledger.effort,
            probes: Probes::at_rest(&flow.runtime, &flow.case, &flow.part)?,
            integrator: output.integrals.then(|| Integrator::new(flow.layout(), &flow.part.shapes)),
            history: table(HISTORY, rows),
            steady_start: table(STEADY_START, ledger.steady_iterations),
            probe_history: table(PROBES, rows),
            means: ledger.averaging.map(|_| Means::new(&flow.runtime, flow.field(), ledger.time, resumed)),
            series: Series::new(output.directory.join(SERIES)),
            framed: None,
        })
    }

    /// Takes the files of an earlier launch back to the checkpoint.
    pub fn rewind(&self, flow: &Simulation) -> Result<()> {
        team::on_root(flow.world(), || {
            self.tables().into_iter().try_for_each(Table::rewind)?;
            self.series.rewind(flow.frame_time())
        })
    }

    fn tables(&self) -> [&Table; 3] {
        [&self.history, &self.steady_start, &self.probe_history]
    }

    /// Records the state that time stepping starts, or starts again, from.
    pub fn begin_unsteady(&mut self, flow: &mut Simulation) -> Result<()> {
        flow.ledger.regime = Regime::Unsteady;
        self.average(flow);
        if is_due(flow, flow.case.output.fields_every) { self.write_fields(flow) } else { Ok(()) }
    }

    /// Records a step or an iteration, and returns the forces after it. A file that has failed in the background
    /// since the last one is reported here.
    pub fn record(&mut self, flow: &mut Simulation, advance: &Advance) -> Result<BTreeMap<String, Forces>> {
        self.average(flow);
        let forces = self.write_rows(flow, advance)?;
        if flow.ledger.regime != Regime::SteadyStart && is_due(flow, flow.case.output.fields_every) {
            self.write_fields(flow)?;
        }
        if is_due(flow, flow.case.output.checkpoint_every) {
            let path = self.directory.join(LATEST_CHECKPOINT);
            let sync_tables = self.table_syncer();
            self.writer.submit(&path, || Ok(flow.checkpoint(&path, self.means.as_ref(), sync_tables)))?;
            // The report of a run in progress finds the body from it.
            self.write_surface(flow)?;
        }
        self.writer.poll()?;
        Ok(forces)
    }

    fn write_rows(&mut self, flow: &Simulation, advance: &Advance) -> Result<BTreeMap<String, Forces>> {
        let mut row = self.begin_history_row(flow, advance);
        let loads = flow.loads()?;
        let forces = flow.walls.forces(&loads, &flow.ledger);
        for (wall, forces) in &forces {
            forces::add_columns(&mut row, wall, forces, flow.ledger.regime);
        }
        flows::add_columns(&mut row, &flows::flows(&flow.part, &loads));
        if let Some(integrator) = &self.integrator {
            let [energy, enstrophy] = integrator.energy_and_enstrophy(&flow.runtime, flow.field());
            row.number("kinetic_energy", energy);
            row.number("enstrophy", enstrophy);
        }
        let starting = flow.ledger.regime == Regime::SteadyStart;
        let probes = if starting { Vec::new() } else { self.probes(flow) };
        team::on_root(flow.world(), || {
            if starting { self.steady_start.append(&row) } else { self.history.append(&row) }?;
            let mut probe_row = new_row(&flow.ledger);
            probes::add_columns(&mut probe_row, &probes);
            if probes.is_empty() { Ok(()) } else { self.probe_history.append(&probe_row) }
        })?;
        Ok(forces)
    }

    /// The columns that tell of the solver.
    fn begin_history_row(&mut self, flow: &Simulation, advance: &Advance) -> Row {
        let mut row = new_row(&flow.ledger);
        match advance {
            Advance::Step(step) => {
                row.number("step_size", step.size);
                if flow.case.time.tolerance.is_some() {
                    row.number("error_estimate", step.error.unwrap_or(f64::NAN));
                }
            }
            Advance::Iteration(iteration) => {
                row.count("order", iteration.order as u64);
                row.number("residual", iteration.residual);
                row.number("courant", iteration.courant);
            }
        }
        let now = flow.ledger.effort;
        let before = std::mem::replace(&mut self.effort, now);
        row.count("newton_iterations", now.newton_iterations - before.newton_iterations);
        row.count("linear_iterations", now.linear_iterations - before.linear_iterations);
        row.count("jacobian_builds", now.jacobian_builds - before.jacobian_builds);
        row.count("rejected_steps", now.rejected_steps - before.rejected_steps);
        row
    }

    fn average(&mut self, flow: &mut Simulation) {
        let time = flow.time();
        let has_begun = |&from: &f64| flow.ledger.regime == Regime::Unsteady && has_reached(time, from);
        let Some(requested) = flow.case.output.average_from.filter(has_begun) else { return };
        flow.ledger.averaging.get_or_insert(Averaging { requested, start: time });
        match &mut self.means {
            Some(means) => means.advance(&flow.runtime, flow.field(), time),
            None => self.means = Some(Means::new(&flow.runtime, flow.field(), time, None)),
        }
    }

    /// The present forces, with their statistics if the run averages.
    pub fn final_forces(&self, flow: &Simulation) -> Result<BTreeMap<String, Forces>> {
        let mut forces = flow.forces()?;
        if let Some(Averaging { requested, .. }) = flow.ledger.averaging {
            let history = self.directory.join(HISTORY);
            let statistics = team::on_root(flow.world(), || flow.walls.statistics(&history, requested))?;
            for (wall, forces) in &mut forces {
                statistics.get(wall).inspect(|statistics| flow.walls.add_statistics(forces, statistics));
            }
        }
        Ok(forces)
    }

    pub fn probes(&self, flow: &Simulation) -> Vec<Probe> {
        match &self.probes {
            Some(probes) => probes.sample(&flow.solver),
            None => Probes::of_case(&flow.runtime, &flow.case, &flow.part, flow.time()).sample(&flow.solver),
        }
    }

    /// A checkpoint must never be ahead of the histories on the disk, so this call comes before each.
    fn table_syncer(&self) -> impl FnOnce() -> Result<()> + Send + use<> {
        let syncers = self.tables().map(Table::syncer);
        || syncers.into_iter().try_for_each(|sync| sync())
    }

    /// Does not wait its turn behind other files, since a batch system may be about to kill the job.
    pub fn write_final_checkpoint(&self, flow: &Simulation) -> Result<()> {
        let path = self.directory.join(FINAL_CHECKPOINT);
        flow.checkpoint(&path, self.means.as_ref(), self.table_syncer()).complete(flow.world())
    }

    /// The last state's fields, the mean fields and the surface. It returns once every file is on the disk.
    pub fn write_last_state(&mut self, flow: &Simulation) -> Result<()> {
        let fields = self.write_fields(flow);
        let means = self.write_means(flow);
        let surface = self.write_surface(flow);
        fields.and(means).and(surface).and(self.writer.flush())
    }

    fn write_fields(&mut self, flow: &Simulation) -> Result<()> {
        if self.framed.replace(flow.frame_time()) == Some(flow.frame_time()) {
            return Ok(());
        }
        self.writer.submit(&self.series.path, || flow.frame(&self.series))
    }

    fn write_means(&mut self, flow: &Simulation) -> Result<()> {
        let since = flow.ledger.averaging.filter(|averaging| averaging.start < flow.time());
        let Some((means, Averaging { start, .. })) = self.means.as_ref().zip(since) else { return Ok(()) };
        let series = Series::new(self.directory.join(MEANS));
        // It queues as a frame of the flow, so that only one frame is ever in memory.
        self.writer.submit(&self.series.path, || {
            let piece = Piece::new(&flow.runtime, flow.field(), |block| means.quantities(block, start));
            Ok(series.add(flow.world(), "mean", flow.time(), piece))
        })
    }

    fn write_surface(&mut self, flow: &Simulation) -> Result<()> {
        if flow.walls.is_empty() {
            return Ok(());
        }
        let path = self.directory.join(SURFACE);
        self.writer
            .submit(&path, || Ok(flow.walls.write_surface(flow.world(), &path, &flow.solver.surface()?)))
    }
}

fn new_row(ledger: &Ledger) -> Row {
    let mut row = Row::default();
    row.count("step", ledger.count());
    row.number("time", ledger.time);
    row
}

fn is_due(flow: &Simulation, every: Option<u64>) -> bool {
    every.is_some_and(|every| flow.ledger.count().is_multiple_of(every))
}
