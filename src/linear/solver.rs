//! Builds the operator and the preconditioner that the settings name.

use std::rc::Rc;
use std::sync::Arc;

use schurflow_runtime::{Graph, GraphBuilder, Runtime};

use super::factor::{Factorisation, Fill};
use super::iteration::{Equations, Iteration, KRYLOV, Outcome};
use super::map::Preconditioned;
use super::matrix::BlockMatrix;
use super::multigrid::{Grid, Multigrid};
use super::patience::{Account, Shortfall};
use super::tensor::{Flow, TensorInverse};
use super::{
    BlockJacobi, Level, LinearMap, LinearSettings, Pattern, Preconditioning, Targets, Vector, graph,
};
use crate::Result;
use crate::case::Smoother;

/// The equations that a discretisation wants solved.
pub(crate) struct System {
    pub pattern: Arc<Pattern>,
    pub order: usize,
    pub right_side: Vector,
    pub solution: Vector,
    /// The product on the finest level, unless that is by a stored matrix.
    pub matrix_free: Option<Rc<dyn LinearMap>>,
    /// Of DG, whose unknowns are those of the elements.
    pub flow: Option<Arc<dyn Flow>>,
}

pub(crate) struct LinearSolver {
    settings: LinearSettings,
    equations: Equations,
    /// What the discretisation assembles into.
    pub targets: Targets,
    factors: Factors,
    iteration: Iteration,
    account: Option<Account>,
}

/// What is computed after the assembly.
#[derive(Default)]
struct Factors {
    matrices: Vec<Factorisation>,
    tensors: Vec<TensorInverse>,
}

/// A solver's steps as graphs of their own, for timing, with the stored bytes that they read once each.
pub(crate) struct Pieces {
    pub factorisation: Graph,
    pub product: Graph,
    pub product_bytes: usize,
    pub preconditioner: Graph,
    /// Zero for multigrid, which reads its matrices many times.
    pub preconditioner_bytes: usize,
}

impl LinearSolver {
    pub fn new(runtime: &Runtime, settings: &LinearSettings, system: &System) -> Self {
        let mut targets = Targets::default();
        let mut factors = Factors::default();
        let levels = settings.levels(system.order);
        let maps_of = |(depth, level)| {
            level_maps(runtime, settings, system, (depth, level), &mut targets, &mut factors)
        };
        let by_level: Vec<_> = levels.iter().enumerate().map(maps_of).collect();
        let mut maps = by_level[0].clone();
        if let Preconditioning::Multigrid(cycle, _) = settings.preconditioning {
            let grid = |(depth, (level, maps))| Grid::new(runtime, &system.pattern, depth, level, maps);
            let grids = levels.iter().zip(by_level).enumerate().map(grid).collect();
            maps.preconditioner = Rc::new(Multigrid { cycle, grids });
        }
        let equations =
            Equations { maps, right_side: system.right_side.clone(), solution: system.solution.clone() };
        let norm = system.pattern.norm(runtime, system.order);
        let iteration = Iteration::new(runtime, settings, &equations, norm);
        Self {
            settings: settings.clone(),
            equations,
            targets,
            factors,
            iteration,
            account: settings.patience.map(Account::new),
        }
    }

    /// Adds what must follow the assembly of [`Self::targets`].
    pub fn record_factorisations(&self, graph: &mut GraphBuilder) {
        self.factors.matrices.iter().for_each(|factorisation| factorisation.record_elimination(graph));
        self.factors.tensors.iter().for_each(|tensor| tensor.record_factorisation(graph));
    }

    /// The memory of this rank's matrices and factors.
    pub fn bytes(&self) -> usize {
        self.targets.bytes(self.equations.solution.layout().patches)
            + self.factors.matrices.iter().map(Factorisation::bytes).sum::<usize>()
            + self.factors.tensors.iter().map(TensorInverse::bytes).sum::<usize>()
    }

    pub fn pieces(&self) -> Pieces {
        let Equations { maps, right_side, solution } = &self.equations;
        let applying = |map: &dyn LinearMap| graph(|graph| map.record(graph, KRYLOV, right_side, solution));
        let matrix = self
            .targets
            .matrices
            .first()
            .map_or(0, |matrix| matrix.stores.iter().map(|store| store.read().bytes()).sum());
        Pieces {
            factorisation: graph(|graph| self.record_factorisations(graph)),
            product: applying(&*maps.operator),
            product_bytes: if self.settings.product == super::Product::Matrix { matrix } else { 0 },
            preconditioner: applying(&*maps.preconditioner),
            preconditioner_bytes: if let Preconditioning::Single(_) = self.settings.preconditioning {
                self.bytes() - matrix
            } else {
                0
            },
        }
    }

    /// Solves to the settings' tolerance or, if they have none, to `wanted`.
    pub fn solve(&self, runtime: &Runtime, wanted: f64) -> Result<Outcome> {
        let limit = self.account.as_ref().map_or(usize::MAX, Account::limit);
        let outcome = self.iteration.solve(runtime, wanted, limit)?;
        if let Some(account) = &self.account {
            account.charge(outcome, self.settings.tolerance.unwrap_or(wanted));
        }
        Ok(outcome)
    }

    /// Why the last solve was given up, if it was and a stronger solver should take over.
    pub fn shortfall(&self) -> Option<Shortfall> {
        self.account.as_ref()?.shortfall()
    }

    /// Makes the next solve measure its residual, even if it is direct.
    pub fn measure_next_solve(&self) {
        self.iteration.measure_next_solve();
    }
}

/// One level's operator and preconditioner, whose needs join `targets` and `factors`.
fn level_maps(
    runtime: &Runtime,
    settings: &LinearSettings,
    system: &System,
    (depth, level): (usize, &Level),
    targets: &mut Targets,
    factors: &mut Factors,
) -> Preconditioned {
    let layout = &system.pattern.layout;
    let precision = settings.precision;
    let matrix = settings
        .matrix_precision(depth, level)
        .map(|precision| BlockMatrix::new(runtime, &system.pattern, level.order, precision));
    targets.matrices.extend(matrix.clone());
    let stored = || matrix.clone().expect("the settings keep a matrix wherever one is used");
    let mut factorise =
        |fill| keep(&mut factors.matrices, Factorisation::new(runtime, stored(), fill, precision));
    let preconditioner = match level.smoother {
        Smoother::BlockJacobi => {
            keep(&mut targets.inverses, BlockJacobi::new(runtime, layout, level.order, precision))
        }
        Smoother::Tensor => {
            let flow = system.flow.clone().expect("the plan gives `tensor` to DG alone");
            let tensor = TensorInverse::new(runtime, flow, level.order, settings);
            targets.inverses.push(tensor.dense.clone());
            keep(&mut factors.tensors, tensor)
        }
        Smoother::Ilu => factorise(Fill::Zero(settings.reach)),
        Smoother::Direct => factorise(Fill::Complete),
    };
    let matrix_free = system.matrix_free.clone().filter(|_| depth == 0);
    Preconditioned { operator: matrix_free.unwrap_or_else(|| Rc::new(stored())), preconditioner }
}

fn keep<T: LinearMap + Clone + 'static>(list: &mut Vec<T>, map: T) -> Rc<dyn LinearMap> {
    list.push(map.clone());
    Rc::new(map)
}
