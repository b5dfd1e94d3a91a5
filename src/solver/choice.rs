//! Picks the linear solver where the case leaves it open. docs/solvers.md states these rules.

use schurflow_kernels::dense::Precision;
use schurflow_kernels::scheme::Method;

use super::strategy::{Purpose, Strategy};
use super::{Plan, memory, work};
use crate::case::{self, Cycle, Level, LocalOperators, Operator, Preconditioner, Refresh, Smoother};
use crate::linear::{LinearSettings, Preconditioning, Product, Reach};
use crate::{Case, Result};

/// Below this stiffness, GMRES round a smoother in 3D costs more products than it saves.
const MILD_STIFFNESS: f64 = 3.0;

/// Above this one, sound crosses so many lines in a stage that more passes through them pay.
const SEVERE_STIFFNESS: f64 = 20.0;

/// Refuses settings that cannot work together.
pub(super) fn check(case: &Case, plan: &Plan) -> Result<()> {
    let linear = &case.linear;
    let refuse = |key, why: &str, cure: &str| Err(case.error_at(key, why).with_help(cure));
    if plan.method != Method::Dg
        && matches!(linear.operator, Operator::MatrixFree | Operator::FiniteDifference | Operator::Frozen)
    {
        let why = "HDG has no matrix-free product: its trace operator holds each element's inverse, which needs the matrices";
        return refuse("linear.operator", why, "use \"matrix\", or space.method = \"dg\"");
    }
    let in_levels = linear.multigrid.levels.iter().flatten().any(|level| level.smoother == Smoother::Tensor);
    if (in_levels || linear.preconditioner == Preconditioner::Tensor) && plan.method != Method::Dg {
        let key = if in_levels { "linear.multigrid.levels" } else { "linear.preconditioner" };
        return refuse(
            key,
            "\"tensor\" needs DG, since it solves for the elements' own unknowns",
            "use \"block-jacobi\"",
        );
    }
    if plan.method != Method::Dg
        && linear.local_operators == LocalOperators::Recompute
        && case.newton.refresh == Refresh::Step
    {
        let why =
            "local operators recomputed at each iteration would not match a trace matrix kept for the step";
        return refuse("newton.refresh", why, "use \"iteration\", or linear.local_operators = \"keep\"");
    }
    Ok(())
}

/// The solver that a run begins with. It follows from the case, the mesh and the machine's size alone.
pub(super) fn first(plan: &Plan, purpose: Purpose) -> Strategy {
    use Preconditioner::{Auto, BlockJacobi, Direct, Ilu, Multigrid, Tensor};
    let given = plan.given(purpose);
    let strategy =
        |preconditioner| Strategy { preconditioner, operator: given.operator, precision: given.precision };
    let is_solid = plan.census.dimension == 3;
    let is_dg = plan.method == Method::Dg;
    let candidates: &[_] = match given.preconditioner {
        Auto if given.multigrid != Default::default() => &[Multigrid],
        Auto if given.subdomains.is_some() => &[Ilu],
        Auto if is_solid && purpose.is_steady() && !is_dg => &[Multigrid],
        Auto if !is_solid && purpose.is_steady() => &[Direct, Multigrid, Ilu],
        Auto if purpose.is_steady() && (plan.has_models || !plan.is_mostly_stacked()) => &[Ilu, Multigrid],
        Auto if plan.has_lines() => &[Tensor],
        Auto if is_dg => &[BlockJacobi],
        Auto if is_solid => &[Ilu],
        Auto if direct_is_faster(plan, [Direct, Ilu].map(strategy)) => &[Direct, Multigrid, Ilu],
        Auto => &[Ilu, Multigrid],
        named => &[named],
    };
    let bytes = |&candidate: &Strategy| memory::forecast(plan, &complete(plan, purpose, candidate), purpose);
    let candidates = candidates.iter().map(|&preconditioner| strategy(preconditioner));
    let fitting = candidates.clone().find(|candidate| plan.machine.can_hold(bytes(candidate)));
    fitting
        .or_else(|| candidates.min_by_key(|candidate| bytes(candidate) as u64))
        .expect("there is a candidate")
}

/// Whether a time step of HDG costs less with a direct solve than with ILU, whose iterations grow with the stiffness.
fn direct_is_faster(plan: &Plan, [direct, ilu]: [Strategy; 2]) -> bool {
    let time = |strategy, iterations| {
        work::newton_time(plan, &complete(plan, Purpose::TimeSteps, strategy), iterations)
    };
    time(direct, 1.0) < time(ilu, 2.0 + 1.2 * plan.stiffness)
}

/// Two levels. DG smooths by lines or by elements, so that it stores no fine matrix; HDG has one anyway.
fn levels(plan: &Plan, purpose: Purpose) -> Vec<Level> {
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
fn local_smoother(plan: &Plan) -> Smoother {
    if plan.has_lines() { Smoother::Tensor } else { Smoother::BlockJacobi }
}

/// All the settings that go with a strategy, apart from its patience.
pub(super) fn complete(plan: &Plan, purpose: Purpose, strategy: Strategy) -> LinearSettings {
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

/// A product as the case file names it.
pub(super) fn operator(product: Product) -> Operator {
    match product {
        Product::Matrix => Operator::Matrix,
        Product::Exact => Operator::MatrixFree,
        Product::Frozen => Operator::Frozen,
        Product::FiniteDifference => Operator::FiniteDifference,
    }
}

/// The overrides that make a case pick these settings.
pub(super) fn overrides(linear: &LinearSettings) -> Vec<String> {
    let mut overrides = naming(linear.product, &linear.preconditioning);
    overrides.extend(linear.restart.map(|restart| format!("linear.restart={restart}")));
    overrides
}

fn naming(product: Product, preconditioning: &Preconditioning) -> Vec<String> {
    let mut overrides = vec![format!("linear.operator=\"{}\"", operator(product))];
    match preconditioning {
        Preconditioning::Single(smoother) => overrides.push(format!("linear.preconditioner=\"{smoother}\"")),
        Preconditioning::Multigrid(cycle, levels) => overrides.extend([
            "linear.preconditioner=\"multigrid\"".into(),
            format!("linear.multigrid.cycle=\"{cycle}\""),
            format!("linear.multigrid.levels={}", toml::Value::try_from(levels).expect("levels are TOML")),
        ]),
    }
    overrides
}

/// What `schurflow tune` tries besides the case's own settings, the likeliest first.
pub(super) fn alternatives(plan: &Plan) -> Vec<Vec<String>> {
    let level = |order, smoother, iterations| Level { order, smoother, iterations };
    let two_grids = |fine, coarse| Preconditioning::Multigrid(Cycle::V, vec![fine, coarse]);
    let order = plan.order;
    let coarse = usize::from(plan.order > 1);
    let mut preconditionings = vec![
        Preconditioning::Single(Smoother::Ilu),
        Preconditioning::Multigrid(Cycle::V, levels(plan, plan.main_purpose())),
        Preconditioning::Single(local_smoother(plan)),
    ];
    if plan.census.dimension == 2 {
        preconditionings.insert(0, Preconditioning::Single(Smoother::Direct));
        preconditionings
            .insert(2, two_grids(level(order, Smoother::Ilu, None), level(coarse, Smoother::Direct, None)));
    }
    let products = if plan.method == Method::Dg {
        &[Product::Exact, Product::Frozen, Product::Matrix][..]
    } else {
        &[Product::Matrix]
    };
    let open = ["linear.multigrid=", "linear.restart="].map(String::from);
    let pairs = products.iter().flat_map(|&product| {
        preconditionings.iter().map(move |preconditioning| naming(product, preconditioning))
    });
    pairs.map(|naming| open.iter().cloned().chain(naming).collect()).collect()
}
