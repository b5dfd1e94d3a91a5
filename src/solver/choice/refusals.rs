//! The settings of a linear solver that a method cannot have.

use schurflow_kernels::scheme::Method;

use crate::case::{LocalOperators, Operator, Preconditioner, Refresh, Smoother};
use crate::solver::Plan;
use crate::{Case, Result};

/// Refuses settings that cannot work together.
pub(in crate::solver) fn check(case: &Case, plan: &Plan) -> Result<()> {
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
