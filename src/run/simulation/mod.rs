//! A flow that a program drives step by step.

mod changes;
mod files;
mod results;
mod stepping;

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use schurflow_runtime::{Runtime, World};

pub(super) use self::stepping::StepReport;
use super::setup::{Setup, start_runtime};
use super::{Options, start};
use crate::mesh::{MeshArrays, Part};
use crate::output::checkpoint::Checkpoint;
use crate::output::field::Field;
use crate::output::ledger::{Effort, Ledger};
use crate::output::monitors::forces::Walls;
use crate::output::team;
use crate::solver::Solver;
use crate::warnings::{Warning, add_if_new};
use crate::{Case, Result};

/// A case's flow, in memory. It prints nothing, writes no file unless asked, and installs no panic hook, signal
/// handler or `tracing` subscriber.
///
/// ```
/// use schurflow::{Case, Simulation};
///
/// let couette = r#"
///     mesh = { generator = "box", cells = [2, 4], periodic = ["x"] }
///     flow = { mach = 0.1, reynolds = 10 }
///     boundary.ymin = { kind = "wall", temperature = 1 }
///     boundary.ymax = { kind = "wall", temperature = 1, velocity = [1, 0] }
///     time.scheme = "steady"
/// "#;
/// let mut flow = Simulation::new(&Case::from_text(couette, &[])?)?;
/// flow.solve()?;
/// assert!((flow.forces()?["ymin"].cd - 0.2).abs() < 1e-4);
///
/// flow.set(&["boundary.ymax.velocity=[0.5, 0]"])?;
/// flow.solve()?;
/// assert!((flow.sample(&[[0.5, 0.5, 0.0]])[0].velocity[0] - 0.25).abs() < 1e-4);
/// # Ok::<(), schurflow::Error>(())
/// ```
///
/// On several ranks, every rank makes the same calls with the same arguments, and all get the same results.
/// The thread that builds a simulation is one of its workers, so the simulation stays on that thread. Where threads
/// are pinned, that one is too, until the simulation is dropped; `runtime.pin = "none"` leaves it free.
pub struct Simulation {
    pub(super) case: Case,
    pub(super) part: Arc<Part>,
    pub(super) solver: Solver,
    pub(super) runtime: Rc<Runtime>,
    pub(super) ledger: Ledger,
    pub(super) walls: Walls,
    /// The effort of earlier launches and earlier solvers.
    earlier_effort: Effort,
    /// Whether the state is the steady one of the case as it stands.
    pub(super) has_converged: bool,
    /// The steady iterations before the case last changed, which `time.max_iterations` does not count.
    earlier_iterations: u64,
    /// What the last step did, until a recorder takes it.
    pub(super) last_step: Option<StepReport>,
    /// Warnings that all ranks know of, until the driver takes them to say them.
    pub(super) unreported_warnings: Vec<Warning>,
    /// The solver's state, copied at most once per step and only if something needs all of it.
    snapshot: OnceCell<Field>,
}

/// The choices about a [`Simulation`] that its case does not hold.
#[derive(Clone, Debug)]
#[must_use]
pub struct SimulationBuilder<'a> {
    case: &'a Case,
    world: World,
    threads: Option<usize>,
    mesh: Option<&'a MeshArrays>,
}

impl<'a> SimulationBuilder<'a> {
    /// The ranks that share the mesh; by default this process alone.
    pub fn world(self, world: &World) -> Self {
        Self { world: world.clone(), ..self }
    }

    /// Threads on each rank; by default one for each physical core that the rank may use.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Takes the place of `mesh.file` or `mesh.generator`. Only the first rank needs to give it.
    pub fn mesh(self, mesh: &'a MeshArrays) -> Self {
        Self { mesh: Some(mesh), ..self }
    }

    /// Builds and divides the mesh, and sets the initial state.
    ///
    /// # Errors
    /// If the mesh is faulty, or the case does not fit it or the machine.
    pub fn build(self) -> Result<Simulation> {
        let options = Options { threads: self.threads, ..Options::default() };
        let runtime = start_runtime(&self.world, self.case, &options)?;
        let threads = runtime.threads();
        let setup = Setup::on(runtime, threads, self.case, self.mesh)?;
        Ok(Simulation::start(self.case, setup, None)?.0)
    }
}

impl Simulation {
    /// A case at its initial state, on all cores of this process.
    ///
    /// # Errors
    /// As [`SimulationBuilder::build`].
    pub fn new(case: &Case) -> Result<Self> {
        Self::builder(case).build()
    }

    /// For a simulation with a mesh, ranks or a number of threads of the caller's.
    pub fn builder(case: &Case) -> SimulationBuilder<'_> {
        SimulationBuilder { case, world: World::alone(), threads: None, mesh: None }
    }

    /// Collective. Also returns a checkpoint's sums behind the mean fields, by element.
    pub(super) fn start(
        case: &Case,
        setup: Setup,
        from: Option<Checkpoint>,
    ) -> Result<(Self, Vec<Vec<f64>>)> {
        let Setup { plan, part, runtime, .. } = setup;
        let part = Arc::new(part);
        let mut solver = Solver::new(case, &plan, part.clone(), runtime.clone())?;
        let (ledger, sums) = match from {
            Some(checkpoint) => start::resume(runtime.world(), case, &part, &mut solver, &checkpoint)?,
            None => (start::afresh(runtime.world(), case, &part, &mut solver)?, Vec::new()),
        };
        let mut simulation = Self {
            case: case.clone(),
            walls: Walls::new(case, &part)?,
            earlier_effort: ledger.effort,
            has_converged: false,
            earlier_iterations: 0,
            last_step: None,
            unreported_warnings: Vec::new(),
            snapshot: OnceCell::new(),
            part,
            solver,
            runtime,
            ledger,
        };
        simulation.share_warnings();
        Ok((simulation, sums))
    }

    /// The case, with all changes so far.
    pub fn case(&self) -> &Case {
        &self.case
    }

    /// Two or three.
    pub fn dimension(&self) -> usize {
        self.part.dimension
    }

    /// The time of the present state. It stays 0 in a steady flow.
    pub fn time(&self) -> f64 {
        self.ledger.time
    }

    /// The time steps so far, or the iterations of a steady flow.
    pub fn steps(&self) -> u64 {
        if self.is_steady() { self.ledger.steady_iterations } else { self.ledger.steps }
    }

    /// What has been suspicious so far, each kind once.
    pub fn warnings(&self) -> Vec<String> {
        self.ledger.warnings.iter().map(|warning| warning.text.clone()).collect()
    }

    pub(super) fn world(&self) -> &World {
        self.runtime.world()
    }

    /// Collective. Takes the warnings that any rank has raised into the ledger.
    pub(super) fn share_warnings(&mut self) {
        for warning in team::new_warnings(self.runtime.world(), &self.part.warnings) {
            add_if_new(&mut self.ledger.warnings, warning.clone());
            self.unreported_warnings.push(warning);
        }
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Simulation({} elements, {})", self.part.total_elements, self.ledger.position())
    }
}
