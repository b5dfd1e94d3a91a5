//! Builds the operator and the preconditioner that the settings name, and drives the outer iteration.

use std::rc::Rc;
use std::sync::Arc;

use schurflow_runtime::{Graph, GraphBuilder, Runtime};

use super::factor::{Factorisation, Fill};
use super::gmres::{Gmres, Guess};
use super::matrix::BlockMatrix;
use super::multigrid::{Grid, Multigrid};
use super::tensor::TensorInverse;
use super::{
    BlockJacobi, Level, LinearMap, LinearSettings, Pattern, Phase, Preconditioning, Targets, Vector,
};
use crate::Result;
use crate::case::Smoother;

const KRYLOV: Phase = "Krylov";

/// A restart cycle that leaves more than this share of the residual has stalled.
const STALLED: f64 = 0.95;

/// The equations that a discretisation wants solved.
pub(crate) struct System {
    pub pattern: Arc<Pattern>,
    pub order: usize,
    pub right_side: Vector,
    pub solution: Vector,
    /// The product on the finest level, unless that is by a stored matrix.
    pub matrix_free: Option<Rc<dyn LinearMap>>,
}

/// How a solve went.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub iterations: usize,
    /// The residual's norm over that of the right side; zero if it was not measured.
    pub reduction: f64,
}

pub(crate) struct LinearSolver {
    settings: LinearSettings,
    vectors: [Vector; 2],
    /// The operator and the preconditioner.
    maps: [Rc<dyn LinearMap>; 2],
    /// What the discretisation assembles into.
    pub targets: Targets,
    factorisations: Vec<Factorisation>,
    iteration: Iteration,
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

enum Iteration {
    Once(Graph),
    Gmres(Box<Restarted>),
}

/// GMRES as graphs. The first start and finish are for a zero guess.
struct Restarted {
    gmres: Gmres,
    restart: usize,
    step: Graph,
    starts: [Graph; 2],
    finishes: [Graph; 2],
}

impl LinearSolver {
    pub fn new(runtime: &Runtime, settings: &LinearSettings, system: &System) -> Self {
        let (mut targets, mut factorisations) = (Targets::default(), Vec::new());
        let levels = settings.levels(system.order);
        let maps = |(depth, level)| {
            level_maps(runtime, settings, system, (depth, level), &mut targets, &mut factorisations)
        };
        let maps: Vec<_> = levels.iter().enumerate().map(maps).collect();
        let [operator, mut preconditioner] = maps[0].clone();
        if let Preconditioning::Multigrid(cycle, _) = settings.preconditioning {
            let grid = |(depth, (level, maps)): (_, (&Level, _))| {
                Grid::new(runtime, &system.pattern, [depth, level.order], maps, level.iterations)
            };
            preconditioner =
                Rc::new(Multigrid { cycle, grids: levels.iter().zip(maps).enumerate().map(grid).collect() });
        }
        let (b, x) = (&system.right_side, &system.solution);
        let maps = [operator.clone(), preconditioner.clone()];
        let iteration = match settings.restart {
            None => Iteration::Once(graph(|graph| preconditioner.record(graph, "direct solve", b, x))),
            Some(restart) => {
                let norm = system.pattern.norm(runtime, system.order);
                let gmres = Gmres::new(runtime, KRYLOV, [operator, preconditioner], norm, restart);
                let guesses = [Guess::Zero, Guess::Given];
                Iteration::Gmres(Box::new(Restarted {
                    step: graph(|graph| gmres.record_iteration(graph)),
                    starts: guesses.map(|guess| graph(|graph| gmres.record_start(graph, b, x, guess))),
                    finishes: guesses.map(|guess| graph(|graph| gmres.record_finish(graph, x, guess))),
                    gmres,
                    restart,
                }))
            }
        };
        Self {
            settings: settings.clone(),
            vectors: [b.clone(), x.clone()],
            maps,
            targets,
            factorisations,
            iteration,
        }
    }

    /// Adds what must follow the assembly of [`Self::targets`].
    pub fn record_factorisations(&self, graph: &mut GraphBuilder) {
        self.factorisations.iter().for_each(|factorisation| factorisation.record_elimination(graph));
    }

    /// The memory of this rank's matrices and factors.
    pub fn bytes(&self) -> usize {
        self.targets.bytes(self.vectors[0].layout().patches)
            + self.factorisations.iter().map(Factorisation::bytes).sum::<usize>()
    }

    pub fn pieces(&self) -> Pieces {
        let [b, x] = &self.vectors;
        let [product, preconditioner] =
            self.maps.each_ref().map(|map| graph(|graph| map.record(graph, KRYLOV, b, x)));
        let matrix = self
            .targets
            .matrices
            .first()
            .map_or(0, |matrix| matrix.stores.iter().map(|store| store.read().bytes()).sum());
        Pieces {
            factorisation: graph(|graph| self.record_factorisations(graph)),
            product,
            product_bytes: if self.settings.product == super::Product::Matrix { matrix } else { 0 },
            preconditioner,
            preconditioner_bytes: if let Preconditioning::Single(_) = self.settings.preconditioning {
                self.bytes() - matrix
            } else {
                0
            },
        }
    }

    /// Solves to the settings' tolerance or, if they have none, to `wanted`.
    pub fn solve(&self, runtime: &Runtime, wanted: f64) -> Result<Outcome> {
        let _span = tracing::info_span!("linear solve").entered();
        let &Restarted { ref gmres, restart, ref step, ref starts, ref finishes } = match &self.iteration {
            Iteration::Gmres(restarted) => &**restarted,
            Iteration::Once(graph) => {
                return Ok(runtime.run(graph).map(|()| Outcome { iterations: 1, reduction: 0.0 })?);
            }
        };
        let small = || gmres.hessenberg.read();
        runtime.run(&starts[0])?;
        let first = small().initial;
        let goal = first * self.settings.tolerance.unwrap_or(wanted);
        let mut iterations = 0;
        for cycle in 0.. {
            let before = small().residual();
            while small().residual() > goal
                && !small().exhausted
                && small().size < restart
                && iterations < self.settings.max_iterations
            {
                runtime.run(step)?;
                iterations += 1;
            }
            runtime.run(&finishes[cycle.min(1)])?;
            // The recurrence's estimate serves Newton's method; a tolerance that the user set is verified.
            if small().residual() > goal || self.settings.tolerance.is_some() {
                runtime.run(&starts[1])?;
            }
            let residual = small().residual();
            if !(residual > goal && residual < STALLED * before && iterations < self.settings.max_iterations)
            {
                break;
            }
        }
        Ok(Outcome { iterations, reduction: if first == 0.0 { 0.0 } else { small().residual() / first } })
    }
}

/// One level's operator and preconditioner, whose needs join `targets` and `factorisations`.
fn level_maps(
    runtime: &Runtime,
    settings: &LinearSettings,
    system: &System,
    (depth, level): (usize, &Level),
    targets: &mut Targets,
    factorisations: &mut Vec<Factorisation>,
) -> [Rc<dyn LinearMap>; 2] {
    let (layout, precision) = (&system.pattern.layout, settings.precision);
    let matrix = settings
        .matrix_precision(depth, level)
        .map(|precision| BlockMatrix::new(runtime, &system.pattern, level.order, precision));
    targets.matrices.extend(matrix.clone());
    let stored = || matrix.clone().expect("the settings keep a matrix wherever one is used");
    let mut factorise = |fill| keep(factorisations, Factorisation::new(runtime, stored(), fill, precision));
    let preconditioner = match level.smoother {
        Smoother::BlockJacobi => {
            keep(&mut targets.inverses, BlockJacobi::new(runtime, layout, level.order, precision))
        }
        Smoother::Tensor => {
            keep(&mut targets.tensors, TensorInverse::new(runtime, layout, level.order, precision))
        }
        Smoother::Ilu => factorise(Fill::Zero),
        Smoother::Direct => factorise(Fill::Complete),
    };
    [system.matrix_free.clone().filter(|_| depth == 0).unwrap_or_else(|| Rc::new(stored())), preconditioner]
}

fn keep<T: LinearMap + Clone + 'static>(list: &mut Vec<T>, map: T) -> Rc<dyn LinearMap> {
    list.push(map.clone());
    Rc::new(map)
}

/// The graph that `record` declares.
pub(crate) fn graph(record: impl FnOnce(&mut GraphBuilder)) -> Graph {
    let mut builder = GraphBuilder::new();
    record(&mut builder);
    builder.build()
}
