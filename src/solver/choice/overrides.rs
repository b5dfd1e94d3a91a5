//! Linear solvers as the overrides of a case.

use schurflow_kernels::scheme::Method;

use super::settings::{levels, local_smoother};
use crate::case::{Cycle, Level, Operator, Smoother};
use crate::linear::{LinearSettings, Preconditioning, Product};
use crate::solver::Plan;

/// A product as the case file names it.
pub(in crate::solver) fn operator(product: Product) -> Operator {
    match product {
        Product::Matrix => Operator::Matrix,
        Product::Exact => Operator::MatrixFree,
        Product::Frozen => Operator::Frozen,
        Product::FiniteDifference => Operator::FiniteDifference,
    }
}

/// The overrides that make a case pick these settings.
pub(in crate::solver) fn overrides(linear: &LinearSettings) -> Vec<String> {
    let mut overrides = solver_overrides(linear.product, &linear.preconditioning);
    overrides.extend(linear.restart.map(|restart| format!("linear.restart={restart}")));
    overrides
}

fn solver_overrides(product: Product, preconditioning: &Preconditioning) -> Vec<String> {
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
pub(in crate::solver) fn alternatives(plan: &Plan) -> Vec<Vec<String>> {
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
        preconditionings.iter().map(move |preconditioning| solver_overrides(product, preconditioning))
    });
    pairs.map(|solver| open.iter().cloned().chain(solver).collect()).collect()
}
