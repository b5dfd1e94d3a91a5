//! The rules among the keys of the discretisation and its solvers.

use crate::case::{Method, Scheme};
use crate::{Case, Result};

/// The most that the order and the extra quadrature points may add up to.
const MAX_QUADRATURE_ORDER: usize = 9;

impl Case {
    pub(super) fn validate_solver(&self) -> Result<()> {
        let space = &self.space;
        let time = &self.time;
        let spare = MAX_QUADRATURE_ORDER - space.order;
        let message = format!("must be at most {spare} at order {}", space.order);
        self.require(space.extra_points <= spare, "space.extra_points", message)?;
        let is_steady = time.scheme == Scheme::Steady;
        let is_explicit = time.scheme == Scheme::Explicit;
        let message = "is required unless scheme = \"steady\" or \"explicit\"";
        self.require(is_steady || is_explicit || time.step.is_some(), "time.step", message)?;
        self.require(is_steady || time.end.is_some(), "time.end", "is required unless scheme = \"steady\"")?;
        if is_explicit {
            let message =
                "must be \"dg\" with the explicit scheme, since HDG's traces have no time derivative";
            self.require(space.method.is_none_or(|method| method == Method::Dg), "space.method", message)?;
            let message = "has no use with the explicit scheme, whose step is set by stability: leave it out";
            self.require(time.tolerance.is_none(), "time.tolerance", message)?;
        }
        if let (Some(step), Some(end)) = (time.step, time.end) {
            self.require(end + step > end, "time.step", "is too small to advance the time")?;
        }
        let levels = self.linear.multigrid.levels.as_deref().unwrap_or_default();
        for (index, level) in levels.iter().enumerate() {
            let key = |name| format!("linear.multigrid.levels[{index}].{name}");
            match levels[..index].last() {
                None => self.require(
                    level.order == space.order,
                    &key("order"),
                    format_args!("the first level must have space.order, which is {}", space.order),
                ),
                Some(finer) => self.require(
                    level.order < finer.order,
                    &key("order"),
                    format_args!("must be below the order of the level before, which is {}", finer.order),
                ),
            }?;
        }
        Ok(())
    }
}
