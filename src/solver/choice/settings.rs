//! From a strategy to all the settings of its linear solver.

use schurflow_kernels::dense::Precision;
use schurflow_kernels::scheme::Method;

use crate::case::{self, Cycle, Level, LocalOperators, Operator, Preconditioner, Smoother};
use crate::linear::{LinearSettings, Preconditioning, Product, Reach};
use crate::solver::Plan;
use crate::solver::strategy::{Purpose, Strategy};

/// Below this stiffness, GMRES round a smoother in 3D costs more products than it saves.
const MILD_STIFFNESS: f64 = 3.0;

/// Above this one, sound crosses so many lines in a stage that more passes through them pay.
const SEVERE_STIFFNESS: f64 = 20.0;

/// Two levels. DG smooths by lines or by elements, so that it stores no fine matrix; HDG has one anyway.
pub(super) fn levels(plan: &Plan, purpose: Purpose) -> Vec<Level> {
    let order = plan.order_in(purpose);
    let steady = purpose.is_steady();
    let mild = !steady && plan.census.dimension == 3 && plan.stiffness < MILD_STIFFNESS;
    let fine = match plan.method {
        Method::Dg => Level { order, smoother: local_smoother(plan), iterations: Some(3) },
        _ => Level { order, smoother: Smoother::Ilu, iterations: Some(2) },
    };
    let coarse = Level {
        order: usize::from(order > 1 && (steady || plan.census.dimension == 2)),
        smoother: Smoother::Ilu,
        iterations: (!mild).then_some(if steady { 30 } else { 5 }),
    };
    vec![fine, coarse]
}

/// The best smoother that stores no coupling between elements.
pub(super) fn local_smoother(plan: &Plan) -> Smoother {
    if plan.has_lines() { Smoother::Tensor } else { Smoother::BlockJacobi }
}

/// All the settings that go with a strategy, apart from its patience.
pub(in crate::solver) fn linear_settings(
    plan: &Plan,
    purpose: Purpose,
    strategy: Strategy,
) -> LinearSettings {
    let given = plan.given(purpose);
    let steady = purpose.is_steady();
    let preconditioning = match strategy.preconditioner {
        Preconditioner::Auto => Preconditioning::Single(local_smoother(plan)),
        Preconditioner::BlockJacobi => Preconditioning::Single(Smoother::BlockJacobi),
        Preconditioner::Tensor => Preconditioning::Single(Smoother::Tensor),
        Preconditioner::Ilu => Preconditioning::Single(Smoother::Ilu),
        Preconditioner::Direct => Preconditioning::Single(Smoother::Direct),
        Preconditioner::Multigrid => Preconditioning::Multigrid(
            given.multigrid.cycle.unwrap_or(Cycle::V),
            given.multigrid.levels.clone().unwrap_or_else(|| levels(plan, purpose)),
        ),
    };
    // Where Newton's method sets the tolerance, it corrects the rounding of the product along with the rest.
    let exacting = steady || given.tolerance.is_some();
    let is_light = !matches!(preconditioning, Preconditioning::Single(Smoother::Ilu | Smoother::Direct));
    let may_freeze =
        is_light && !plan.has_models && !exacting && strategy.precision != case::Precision::Double;
    // Exact factors need no GMRES, if the matrix may age along with them.
    let is_factors_alone = !exacting && strategy.preconditioner == Preconditioner::Direct;
    let product = match strategy.operator {
        Operator::Auto if is_factors_alone => Product::Matrix,
        Operator::Auto if plan.method == Method::Dg && may_freeze => Product::Frozen,
        Operator::Auto if plan.method == Method::Dg => Product::Exact,
        Operator::Auto | Operator::Matrix => Product::Matrix,
        Operator::MatrixFree => Product::Exact,
        // What the frozen product leaves out is most of a model.
        Operator::Frozen if plan.has_models => Product::Exact,
        Operator::Frozen => Product::Frozen,
        Operator::FiniteDifference => Product::FiniteDifference,
    };
    let needs_double = given.tolerance.is_some() || (steady && product == Product::Matrix);
    let (operator_precision, precision) = match strategy.precision {
        case::Precision::Auto if needs_double => (Precision::Double, Precision::Single),
        case::Precision::Auto | case::Precision::Single => (Precision::Single, Precision::Single),
        case::Precision::Double => (Precision::Double, Precision::Double),
    };
    let restart = match preconditioning {
        Preconditioning::Single(Smoother::Direct) if product == Product::Matrix && !exacting => None,
        Preconditioning::Single(Smoother::Direct) => Some(15),
        Preconditioning::Multigrid(..) => Some(if steady { 40 } else { 15 }),
        Preconditioning::Single(_) => Some(if exacting { 100 } else { 30 }),
    };
    LinearSettings {
        restart: given.restart.or(restart),
        tolerance: given.tolerance,
        max_iterations: given.max_iterations,
        patience: None,
        line_passes: if steady || plan.stiffness > SEVERE_STIFFNESS { 4 } else { 2 },
        reach: if given.subdomains.is_some() { Reach::Subdomains } else { Reach::AllRanks },
        keeps_local_operators: plan.method == Method::Dg || given.local_operators == LocalOperators::Keep,
        product,
        preconditioning,
        operator_precision,
        precision,
    }
}
