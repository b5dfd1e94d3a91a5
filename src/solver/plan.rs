//! Every decision about how a case is solved. A first plan needs only the mesh's counts, so that a case too
//! large for memory is refused before anything is allocated.

use std::fmt;

use schurflow_kernels::reference::MOST_POINTS;
use schurflow_kernels::reference::Orders;
use schurflow_kernels::scheme::Method;
use schurflow_kernels::simd::LANES;
use schurflow_runtime::{Reduction, World};

use super::memory::{self, Resources};
use super::strategy::{Purpose, Strategies, Strategy};
use super::{choice, work};
use crate::case::{self, Preconditioner, Refresh, Scheme};
use crate::linear::{LinearSettings, Preconditioning, Product, forms_lines};
use crate::mesh::{Census, Part};
use crate::space::Problem;
use crate::time::{NewtonSettings, Tableau};
use crate::{Case, Error, Result};

/// A patch should hold about this many unknowns, which makes its tasks tens of microseconds long.
const PATCH_UNKNOWNS: usize = 6400;

/// A rank with fewer patches than a node's threads need takes smaller ones, down to two batches and this many unknowns.
/// Below that, the tasks' overhead would slow one thread down.
const NODE_PATCHES: usize = 256;
const FINE_PATCH_UNKNOWNS: usize = 1024;

/// Where the mesh allows, a rank has at least this many patches, however small.
const LEAST_PATCHES: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(super) census: Census,
    pub(super) resources: Resources,
    pub(super) method: Method,
    pub(super) order: usize,
    /// Of the equations.
    pub(super) variables: usize,
    pub(super) viscous: bool,
    /// Whether they have a turbulence model or an artificial viscosity.
    pub(super) has_models: bool,
    pub(super) moving: bool,
    /// How many shortest edges sound travels in a stage, on average over the elements; zero until the mesh is known.
    pub(super) stiffness: f64,
    pub(super) tableau: &'static Tableau,
    pub(super) newton_tolerance: f64,
    pub(super) is_explicit: bool,
    /// The case's time step.
    pub(super) step: Option<f64>,
    pub(super) strategies: Strategies,
    given: case::Linear,
    extra_points: usize,
    refresh: Refresh,
    newton_iterations: usize,
    patch_size: Option<usize>,
}

impl Plan {
    /// Collective. Refuses settings that cannot work together.
    pub fn choose(case: &Case, census: &Census, world: &World, threads: usize) -> Result<Self> {
        Self::on(Resources::measure(world, threads), case, census, 0.0)
    }

    /// Collective. The plan once the mesh is known, with the same patch size.
    pub fn refined(&self, case: &Case, part: &Part, world: &World) -> Result<Self> {
        let mut crossings = [part.shortest_edges().map(f64::recip).sum::<f64>() / part.total_elements as f64];
        world.all_reduce(&mut crossings, Reduction::Sum);
        let reach = (1.0 + case.flow.mach.recip()) * self.tableau.diagonal() * case.time.step.unwrap_or(0.0);
        Self::on(self.resources, case, &self.census, reach * crossings[0])
    }

    /// The plan for another case on the same mesh.
    pub fn for_case(&self, case: &Case) -> Result<Self> {
        Self::on(self.resources, case, &self.census, self.stiffness)
    }

    /// The same discretisation in space, by DG and the explicit scheme.
    pub(super) fn explicit(&self) -> Self {
        let mut plan = Self { method: Method::Dg, is_explicit: true, step: None, ..self.clone() };
        plan.strategies.unsteady = None;
        plan
    }

    /// Other linear solvers that may suit the case, each as overrides.
    pub fn alternatives(&self) -> Vec<Vec<String>> {
        if self.is_explicit { Vec::new() } else { choice::alternatives(self) }
    }

    fn on(resources: Resources, case: &Case, census: &Census, stiffness: f64) -> Result<Self> {
        let equations = Problem::physics(case, census.dimension);
        let mut plan = Self {
            census: census.clone(),
            resources,
            stiffness,
            method: match case.space.method_in(census.dimension) {
                case::Method::Dg => Method::Dg,
                case::Method::PrimalHdg => Method::PrimalHdg,
                case::Method::MixedHdg => Method::MixedHdg,
            },
            order: case.space.order,
            variables: equations.description.variables.len(),
            viscous: equations.is_diffusive,
            has_models: Problem::models(case).any(),
            moving: case.motion.is_some(),
            tableau: if case.time.scheme == Scheme::Esdirk4 { &Tableau::ESDIRK4 } else { &Tableau::ESDIRK3 },
            newton_tolerance: case.newton.tolerance,
            is_explicit: case.time.scheme == Scheme::Explicit,
            step: case.time.step,
            strategies: Strategies::none(case),
            given: case.linear.clone(),
            extra_points: case.space.extra_points,
            refresh: case.newton.refresh,
            newton_iterations: case.newton.max_iterations,
            patch_size: case.runtime.patch_size,
        };
        if plan.orders(plan.order).points > MOST_POINTS {
            let message = format!(
                "a moving mesh of geometric order {} needs more quadrature points at this order than the kernels have",
                census.order
            );
            return Err(case
                .error_at("space.order", message)
                .with_help("lower the order of the solution or of the mesh"));
        }
        choice::check(case, &plan)?;
        if case.time.scheme != Scheme::Steady && !plan.is_explicit {
            plan.strategies.unsteady = Some(choice::first_strategy(&plan, Purpose::TimeSteps));
        }
        if case.time.scheme == Scheme::Steady || case.initial.steady {
            plan.strategies.steady = (1..=plan.order)
                .map(|order| choice::first_strategy(&plan, Purpose::Steady { order }))
                .collect();
        }
        Ok(plan)
    }

    /// Goes on with the solvers that an earlier launch had come to, unless the case now asks for others or they no
    /// longer fit in memory.
    pub fn resume(&mut self, earlier: Option<&Strategies>) {
        let Some(earlier) = earlier else { return };
        let mut resumed = self.clone();
        resumed.strategies.inherit(earlier);
        if resumed.check_memory().is_ok() {
            *self = resumed;
        }
    }

    /// The case's settings. The lower orders of a steady run are all ours to choose.
    pub(super) fn given(&self, purpose: Purpose) -> case::Linear {
        let case::Linear { precision, local_operators, .. } = self.given;
        let open = case::Linear { precision, local_operators, ..Default::default() };
        if self.order_in(purpose) == self.order { self.given.clone() } else { open }
    }

    /// Whether a solver may give way to one that is merely faster. HDG's first choice already weighs their costs.
    pub(super) fn may_seek_speed(&self, purpose: Purpose) -> bool {
        let given = self.given(purpose);
        let is_open = given.multigrid == Default::default() && given.subdomains.is_none();
        self.method == Method::Dg && given.preconditioner == Preconditioner::Auto && is_open
    }

    /// Whether the `tensor` preconditioner suits the run: it would solve some elements in lines, and those know the
    /// gas's own viscosity alone.
    pub(super) fn has_lines(&self) -> bool {
        !self.has_models
            && self.method == Method::Dg
            && self.census.elements.iter().any(|&(shape, _)| forms_lines(shape))
    }

    /// Whether most elements are of shapes that form lines.
    pub(super) fn is_mostly_stacked(&self) -> bool {
        let stacked = self.census.elements.iter().filter(|&&(shape, _)| forms_lines(shape));
        2 * stacked.map(|&(_, count)| count).sum::<usize>() > self.census.total()
    }

    pub(super) fn order_in(&self, purpose: Purpose) -> usize {
        match purpose {
            Purpose::TimeSteps => self.order,
            Purpose::Steady { order } => order,
        }
    }

    /// The last for which the run solves linear systems.
    pub(super) fn main_purpose(&self) -> Purpose {
        if self.strategies.unsteady.is_some() {
            Purpose::TimeSteps
        } else {
            Purpose::Steady { order: self.order }
        }
    }

    /// The present solver for a purpose that the run has.
    pub(super) fn linear(&self, purpose: Purpose) -> LinearSettings {
        let strategy = self.strategies.of(purpose).expect("the run has the purpose");
        let linear = choice::linear_settings(self, purpose, strategy);
        LinearSettings { patience: strategy.patience(self, purpose, &linear), ..linear }
    }

    pub(super) fn orders(&self, solution: usize) -> Orders {
        let geometry = self.census.order;
        let least = Orders::least_points(solution, geometry, self.census.dimension, self.moving);
        Orders { solution, geometry, points: least.max(solution + 1 + self.extra_points) }
    }

    pub(super) fn newton(&self, linear: &LinearSettings) -> NewtonSettings {
        NewtonSettings {
            tolerance: self.newton_tolerance,
            max_iterations: self.newton_iterations,
            // Local operators computed at the present state do not match an old trace matrix.
            refresh: if linear.keeps_local_operators { self.refresh } else { Refresh::Iteration },
            costs: work::costs(self, linear),
            matrix_free: linear.product != Product::Matrix,
            may_halve: self.given.precision == case::Precision::Auto
                && self.refresh == Refresh::Auto
                && linear.is_all_stored_singly(),
        }
    }

    /// The coefficients of the elements' state.
    pub fn unknowns(&self) -> u64 {
        let unknowns =
            self.census.elements.iter().map(|&(shape, count)| count as f64 * shape.count(self.order) as f64);
        (unknowns.sum::<f64>() * self.variables as f64) as u64
    }

    /// The elements in a task. It does not depend on the threads, so neither do the results.
    pub fn patch_size(&self) -> usize {
        let elements = self.census.total().max(1);
        let holding =
            |unknowns: usize| (unknowns as f64 * elements as f64 / self.unknowns().max(1) as f64) as usize;
        let making = |patches: usize| elements / (self.resources.ranks * patches);
        let for_a_node = making(NODE_PATCHES).max(holding(FINE_PATCH_UNKNOWNS)).max(2 * LANES);
        let batches = holding(PATCH_UNKNOWNS).min(for_a_node).min(making(LEAST_PATCHES)) / LANES;
        self.patch_size.unwrap_or(LANES << batches.max(1).ilog2())
    }

    /// The peak, summed over the ranks.
    pub fn memory_forecast(&self) -> u64 {
        let forecast = |purpose: Purpose| {
            let linear = choice::linear_settings(self, purpose, self.strategies.of(purpose)?);
            Some(memory::forecast(self, &linear, purpose))
        };
        let steady = (1..=self.order).map(|order| Purpose::Steady { order });
        let implicit = steady.chain([Purpose::TimeSteps]).filter_map(forecast);
        implicit.chain(self.is_explicit.then(|| memory::explicit_forecast(self))).fold(0.0, f64::max) as u64
    }

    pub fn check_memory(&self) -> Result<()> {
        let need = self.memory_forecast() as f64;
        let free = self.resources.free;
        if need <= free {
            return Ok(());
        }
        let message =
            format!("the case needs about {:.1} GB of memory, and {:.1} GB are free", need / 1e9, free / 1e9);
        Err(Error::input(message).with_help(
            "use more nodes, a coarser mesh or a lower `space.order`; matrix-free DG needs the least",
        ))
    }

    /// The settings that the case left open, as overrides. The linear solver stays open if the run may change it for
    /// speed, or has another for its steady start.
    pub fn overrides(&self) -> Vec<String> {
        let mut overrides = vec![
            format!("space.method={}", self.method_name()),
            format!("runtime.patch_size={}", self.patch_size()),
        ];
        let purpose = self.main_purpose();
        let has_two_solvers = purpose == Purpose::TimeSteps && !self.strategies.steady.is_empty();
        if !(self.is_explicit || has_two_solvers || self.may_seek_speed(purpose)) {
            overrides.extend(choice::overrides(&self.linear(purpose)));
        }
        overrides
    }

    /// A solver in words.
    pub(super) fn describe(&self, purpose: Purpose, strategy: Strategy) -> String {
        let linear = choice::linear_settings(self, purpose, strategy);
        let level = |level: &case::Level| match level.iterations {
            Some(iterations) => format!("{iterations} × {} at order {}", level.smoother, level.order),
            None => format!("{} at order {}", level.smoother, level.order),
        };
        let preconditioner = match &linear.preconditioning {
            Preconditioning::Single(smoother) => smoother.to_string(),
            Preconditioning::Multigrid(cycle, levels) => {
                format!(
                    "{cycle}-cycle multigrid ({})",
                    levels.iter().map(level).collect::<Vec<_>>().join(", ")
                )
            }
        };
        let precision = if strategy.precision == self.given.precision { "" } else { " in double precision" };
        match linear.restart {
            Some(_) => format!("{} GMRES with {preconditioner}{precision}", choice::operator(linear.product)),
            None => format!("{preconditioner}{precision}"),
        }
    }

    fn method_name(&self) -> case::Method {
        match self.method {
            Method::Dg => case::Method::Dg,
            Method::PrimalHdg => case::Method::PrimalHdg,
            Method::MixedHdg => case::Method::MixedHdg,
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} of order {}, ", self.method_name(), self.order)?;
        if self.is_explicit {
            return write!(out, "explicit");
        }
        let purpose = self.main_purpose();
        let strategy = self.strategies.of(purpose).expect("the run has its main purpose");
        write!(out, "{}", self.describe(purpose, strategy))
    }
}
