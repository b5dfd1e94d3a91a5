//! The order of the linear solvers by strength, and the rule for going from one to a stronger one.
//!
//! How fast a preconditioner converges cannot be told from the mesh. So a run starts with a lean one and counts its
//! iterations, and a model of the costs says at which count another would be faster.

use schurflow_kernels::scheme::Method;
use serde::{Deserialize, Serialize};

use super::{Plan, choice, memory, work};
use crate::Case;
use crate::case::{Operator, Precision, Preconditioner};
use crate::linear::{LinearSettings, Patience, Product, Shortfall};

/// A solver is *lean* if the run then takes no more than this many bytes in all, or this many for each unknown.
const LEAN_BYTES: f64 = 1e9;
const LEAN_BYTES_PER_UNKNOWN: f64 = 1800.0;

/// One that is not lean must promise to be this many times as fast.
const RELUCTANCE: f64 = 4.0;

/// Hard solves may cost this share of a stronger solver's set-up before it is built.
const RESERVE: f64 = 0.15;

/// The fewest iterations that tell a solver's rate.
const LEAST_ALLOWANCE: f64 = 4.0;

/// A solver that has stalled is taken to need this many iterations.
const MOST_ITERATIONS: f64 = 2000.0;

/// What a run has made of the choices that can change while it runs. Checkpoints store it, so its names are a format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Strategy {
    pub preconditioner: Preconditioner,
    pub operator: Operator,
    pub precision: Precision,
}

/// Those of all parts of a run. Checkpoints store it, so its names are a format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Strategies {
    /// The settings of the case from which they grew. A launch with others starts afresh.
    settings: String,
    /// Of the time steps.
    pub(super) unsteady: Option<Strategy>,
    /// By order from 1, if a steady state is sought.
    pub(super) steady: Vec<Strategy>,
}

/// A part of a run that has a linear solver of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    TimeSteps,
    Steady { order: usize },
}

/// A stronger solver that fits in memory.
struct Rival {
    strategy: Strategy,
    cost: work::SolveCost,
    is_lean: bool,
}

/// A solver that takes another's place.
pub(super) struct Successor {
    pub strategy: Strategy,
    /// Whether the other stalled or this one takes much memory, which the user should hear of.
    pub is_forced: bool,
}

impl Strategy {
    /// The same with the exact product, if it has the frozen one and the case leaves that open.
    pub fn with_exact_product(self, plan: &Plan, purpose: Purpose) -> Option<Self> {
        let is_open = plan.given(purpose).operator == Operator::Auto;
        let is_frozen = choice::linear_settings(plan, purpose, self).product == Product::Frozen;
        (is_open && is_frozen).then_some(Self { operator: Operator::MatrixFree, ..self })
    }

    /// All that are stronger, the weakest first.
    fn stronger(self, plan: &Plan) -> Vec<Self> {
        use Preconditioner::{BlockJacobi, Direct, Ilu, Multigrid, Tensor};
        let ladder: &[_] = match plan.method {
            Method::Dg if plan.has_lines() => &[BlockJacobi, Tensor, Multigrid, Ilu, Direct],
            Method::Dg => &[Tensor, BlockJacobi, Multigrid, Ilu, Direct],
            Method::PrimalHdg | Method::MixedHdg => &[BlockJacobi, Ilu, Multigrid, Direct],
        };
        let above = ladder.iter().skip_while(|&&rung| rung != self.preconditioner).skip(1);
        let mut stronger: Vec<Self> = above.map(|&preconditioner| Self { preconditioner, ..self }).collect();
        if self.precision == Precision::Auto {
            stronger.push(Self { preconditioner: Direct, precision: Precision::Double, ..self });
        }
        stronger
    }

    fn rivals(self, plan: &Plan, purpose: Purpose) -> Vec<Rival> {
        let lean = LEAN_BYTES.max(LEAN_BYTES_PER_UNKNOWN * plan.unknowns() as f64);
        let rival = |strategy: Self| {
            let linear = choice::linear_settings(plan, purpose, strategy);
            let bytes = memory::forecast(plan, &linear, purpose);
            let is_lean = memory::solver_bytes(plan, &linear, purpose) <= lean;
            let cost = work::SolveCost::of(plan, &linear, purpose);
            plan.resources.can_spare(bytes).then_some(Rival { strategy, cost, is_lean })
        };
        self.stronger(plan).into_iter().filter_map(rival).collect()
    }

    /// Absent if nothing could take its place.
    pub fn patience(self, plan: &Plan, purpose: Purpose, linear: &LinearSettings) -> Option<Patience> {
        let own = work::SolveCost::of(plan, linear, purpose);
        let against = |rival: &Rival| {
            let reluctance = rival.reluctance();
            let saving = own.iteration - reluctance * rival.cost.per_iteration_of(&own);
            let allowance = (reluctance * rival.cost.least() - own.overhead) / saving;
            let reserve = reluctance * RESERVE * rival.cost.set_up / saving;
            if saving > 0.0 && plan.may_seek_speed(purpose) {
                Patience { allowance: allowance.max(LEAST_ALLOWANCE), reserve }
            } else {
                Patience::ENDLESS
            }
        };
        self.rivals(plan, purpose).iter().map(against).min_by(|a, b| a.allowance.total_cmp(&b.allowance))
    }

    /// The stronger solver that would be fastest on the solve that this one gave up.
    pub fn successor(self, plan: &Plan, purpose: Purpose, shortfall: Shortfall) -> Option<Successor> {
        let own = work::SolveCost::of(plan, &choice::linear_settings(plan, purpose, self), purpose);
        let iterations = shortfall.iterations.min(MOST_ITERATIONS);
        let time = |rival: &Rival| {
            rival.reluctance() * (rival.cost.least() + iterations * rival.cost.per_iteration_of(&own))
        };
        let rival = self.rivals(plan, purpose).into_iter().min_by(|a, b| time(a).total_cmp(&time(b)))?;
        Some(Successor { strategy: rival.strategy, is_forced: shortfall.stalled || !rival.is_lean })
    }
}

impl Rival {
    fn reluctance(&self) -> f64 {
        if self.is_lean { 1.0 } else { RELUCTANCE }
    }
}

impl Purpose {
    pub fn is_steady(self) -> bool {
        self != Self::TimeSteps
    }
}

impl Strategies {
    pub(super) fn none(case: &Case) -> Self {
        let settings = serde_json::to_string(&(&case.space.method, &case.linear)).expect("settings are JSON");
        Self { settings, unsteady: None, steady: Vec::new() }
    }

    pub(super) fn of(&self, purpose: Purpose) -> Option<Strategy> {
        match purpose {
            Purpose::TimeSteps => self.unsteady,
            Purpose::Steady { order } => self.steady.get(order - 1).copied(),
        }
    }

    pub(super) fn set(&mut self, purpose: Purpose, strategy: Strategy) {
        match purpose {
            Purpose::TimeSteps => self.unsteady = Some(strategy),
            Purpose::Steady { order } => self.steady[order - 1] = strategy,
        }
    }

    /// Takes those of an earlier launch with the same settings, for the purposes that both have.
    pub(super) fn inherit(&mut self, earlier: &Self) {
        if earlier.settings == self.settings {
            let steady = self.steady.iter_mut().zip(&earlier.steady);
            for (own, &earlier) in self.unsteady.iter_mut().zip(&earlier.unsteady).chain(steady) {
                *own = earlier;
            }
        }
    }
}
