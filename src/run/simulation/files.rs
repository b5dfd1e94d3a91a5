//! Checkpoints and frames of the present state.

use std::fs;
use std::path::Path;

use super::Simulation;
use crate::Result;
use crate::output::checkpoint::{self, Checkpoint, Header};
use crate::output::disk::files::cannot_write;
use crate::output::disk::folder::SERIES;
use crate::output::disk::transaction::Transaction;
use crate::output::field::Placement;
use crate::output::monitors::means::Means;
use crate::output::team;
use crate::output::vtk::series::Series;
use crate::output::vtk::{flow, models, vtu::Piece};
use crate::run::start;
use crate::solver::Solver;

impl Simulation {
    /// Writes a checkpoint, as a run does. An older file of that name is replaced only once the new one is whole.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.checkpoint(path.as_ref(), None, || Ok(())).complete(self.world())
    }

    /// Goes to the state and the time of a checkpoint, or of a run's folder, from any number of ranks. The case stays
    /// as it is, so a moving mesh must be given the motion that puts it where the checkpoint has it.
    ///
    /// # Errors
    /// If the file is damaged, or has another mesh, order or gas. The simulation is then unchanged.
    pub fn restore(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let checkpoint = team::agree(self.world(), Checkpoint::open(path.as_ref()))?;
        let mut plan = self.solver.plan().clone();
        plan.resume(checkpoint.header.run.solvers.as_ref());
        let mut solver = Solver::new(&self.case, &plan, self.part.clone(), self.runtime.clone())?;
        let (mut ledger, _) = start::resume(self.world(), &self.case, &self.part, &mut solver, &checkpoint)?;
        // Mean fields are a run's business.
        ledger.averaging = None;
        for warning in std::mem::take(&mut self.ledger.warnings) {
            crate::warnings::add_if_new(&mut ledger.warnings, warning);
        }
        self.ledger = ledger;
        self.replace_solver(solver);
        Ok(())
    }

    /// Adds the present state to `fields.pvd` in a folder, for ParaView. Frames listed there for later times are
    /// dropped from the list.
    ///
    /// # Errors
    /// If the files cannot be written.
    pub fn write_fields(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        let series = Series::new(folder.join(SERIES));
        team::on_root(self.world(), || {
            fs::create_dir_all(folder).map_err(|cause| cannot_write(folder, cause))?;
            series.rewind(self.frame_time())
        })?;
        self.frame(&series)?.complete(self.world())
    }

    /// Collective. The first rank does `prerequisite` before any of it is written.
    pub(in crate::run) fn checkpoint(
        &self,
        path: &Path,
        means: Option<&Means>,
        prerequisite: impl FnOnce() -> Result<()> + Send + 'static,
    ) -> Transaction {
        let header =
            Header::new(self.layout(), self.part.total_elements, &self.part.shapes, self.ledger.clone());
        let sums = means.map(|means| &means.sums[..]);
        checkpoint::write(&self.runtime, path, &header, &self.field().cells, sums, prerequisite)
    }

    /// Collective.
    pub(in crate::run) fn frame(&self, series: &Series) -> Result<Transaction> {
        let field = self.field();
        let gradient = self.solver.gradient()?;
        let problem = self.solver.problem();
        let wall_distance = Placement::at(&self.case, self.time()).wall_distance(problem);
        let piece = Piece::new(&self.runtime, field, |block| {
            let mut quantities = flow::quantities(field.layout, block, gradient.as_deref());
            quantities.extend(models::quantities(
                field.layout,
                block,
                &problem.models,
                wall_distance.as_deref(),
            ));
            quantities
        });
        Ok(series.add(self.world(), &format!("step-{:06}", self.steps()), self.frame_time(), piece))
    }

    /// A steady flow's frames are ordered by iteration.
    pub(in crate::run) fn frame_time(&self) -> f64 {
        if self.is_steady() { self.steps() as f64 } else { self.time() }
    }
}
