//! Picks the linear solver where the case leaves it open. docs/solvers.md states these rules.

mod overrides;
mod refusals;
mod settings;

use schurflow_kernels::scheme::Method;

pub(super) use self::overrides::{alternatives, operator, overrides};
pub(super) use self::refusals::check;
pub(super) use self::settings::linear_settings;
use super::strategy::{Purpose, Strategy};
use super::{Plan, memory, work};
use crate::case::Preconditioner;

/// The solver that a run begins with. It follows from the case, the mesh and the machine's size alone.
pub(super) fn first_strategy(plan: &Plan, purpose: Purpose) -> Strategy {
    use Preconditioner::{Auto, BlockJacobi, Direct, Ilu, Multigrid, Tensor};
    let given = plan.given(purpose);
    let strategy =
        |preconditioner| Strategy { preconditioner, operator: given.operator, precision: given.precision };
    let is_3d = plan.census.dimension == 3;
    let is_dg = plan.method == Method::Dg;
    let candidates: &[_] = match given.preconditioner {
        Auto if given.multigrid != Default::default() => &[Multigrid],
        Auto if given.subdomains.is_some() => &[Ilu],
        Auto if is_3d && purpose.is_steady() && !is_dg => &[Multigrid],
        Auto if !is_3d && purpose.is_steady() => &[Direct, Multigrid, Ilu],
        Auto if purpose.is_steady() && (plan.has_models || !plan.is_mostly_stacked()) => &[Ilu, Multigrid],
        Auto if plan.has_lines() => &[Tensor],
        Auto if is_dg => &[BlockJacobi],
        Auto if is_3d => &[Ilu],
        Auto if direct_is_faster(plan, [Direct, Ilu].map(strategy)) => &[Direct, Multigrid, Ilu],
        Auto => &[Ilu, Multigrid],
        named => &[named],
    };
    let bytes =
        |&candidate: &Strategy| memory::forecast(plan, &linear_settings(plan, purpose, candidate), purpose);
    let candidates = candidates.iter().map(|&preconditioner| strategy(preconditioner));
    let fitting = candidates.clone().find(|candidate| plan.resources.can_hold(bytes(candidate)));
    fitting
        .or_else(|| candidates.min_by_key(|candidate| bytes(candidate) as u64))
        .expect("there is a candidate")
}

/// Whether a time step of HDG costs less with a direct solve than with ILU, whose iterations grow with the stiffness.
fn direct_is_faster(plan: &Plan, [direct, ilu]: [Strategy; 2]) -> bool {
    let time = |strategy, iterations| {
        work::newton_time(plan, &linear_settings(plan, Purpose::TimeSteps, strategy), iterations)
    };
    time(direct, 1.0) < time(ilu, 2.0 + 1.2 * plan.stiffness)
}
