//! Explicit steps: their size, and what follows when one fails.

use schurflow_runtime::World;

use super::{Marcher, Solver};
use crate::Case;
use crate::case::Scheme;
use crate::mesh::Part;
use crate::space::{Problem, Spectrum};
use crate::time::{Explicit, ExplicitStep, Step};
use crate::{Error, Result};

/// The share of the stability limit that a step takes, which leaves room for the flow to change within it.
pub(super) const SAFETY: f64 = 0.95;

/// A step that fails is halved for the rest of the run, down to this share of the limit.
const LEAST_SHARE: f64 = 0.01;

/// What an implicit step costs at the least, in residuals.
const IMPLICIT_STEP_COST: f64 = 60.0;

pub(super) struct ExplicitMarch {
    scheme: Explicit,
    /// Of the stability limit.
    share: f64,
}

impl Solver {
    pub(super) fn explicit_step(&mut self, until: f64) -> Result<Step> {
        if !matches!(self.marcher, Marcher::Explicit(_)) {
            self.marcher = Marcher::Idle;
            self.space.move_mesh(self.time)?;
            let scheme = Explicit::new(&self.space)?;
            self.marcher = Marcher::Explicit(Box::new(ExplicitMarch { scheme, share: SAFETY }));
        }
        let Marcher::Explicit(march) = &mut self.marcher else { unreachable!("it has just begun") };
        let space = &self.space;
        let warnings = &space.domain.part().warnings;
        let largest = self.control.largest;
        let stable_step = |march: &ExplicitMarch| march.scheme.stable_step(space, march.share, largest);
        if let Some(given) = self.plan.step.filter(|&given| given > stable_step(march).size) {
            warnings.raise("explicit step", || {
                format!(
                    "time.step = {given} is above the explicit scheme's stable step of {:.2e}, so each is divided; \
                     leave it out, or use an implicit time.scheme",
                    stable_step(march).size
                )
            });
        }
        loop {
            let remaining = until - self.time;
            let mut planned = stable_step(march);
            // Rounding must not leave a sliver of a step.
            if planned.size * (1.0 + 1e-9) >= remaining {
                planned.size = remaining;
            }
            let size = planned.size;
            match march.scheme.attempt(space, self.time, planned) {
                Ok(Some(step)) => {
                    self.time = if size == remaining { until } else { self.time + size };
                    self.control.next = stable_step(march).size;
                    return Ok(step);
                }
                Ok(None) => self.counters.rejected_steps += 1,
                Err(error) => return march.scheme.undo(space, self.time).and(Err(error)),
            }
            let location =
                space.least_positive_element().map_or("the mesh".into(), |location| location.to_string());
            march.scheme.undo(space, self.time)?;
            march.share = 0.5 * size / march.scheme.stable_step(space, 1.0, f64::INFINITY).size;
            if march.share < LEAST_SHARE {
                march.share = SAFETY;
                return Err(Error::failure(format!(
                    "the flow diverges at t = {:.6}, even with a step of {size:.1e}: density or pressure stops being \
                     positive in {location}",
                    self.time
                ))
                .with_help(
                    "refine the mesh there, lower `space.order`, raise `space.extra_points`, or check the boundary \
                     conditions and sources",
                ));
            }
            warnings.raise("explicit step cut", || {
                format!(
                    "at t = {:.6}, density or pressure fell below zero in {location}, so the step was halved",
                    self.time
                )
            });
        }
    }
}

/// Collective. The explicit scheme's step on a case that is marched implicitly, if that scheme would be faster.
pub(crate) fn faster_explicit_step(world: &World, case: &Case, part: &Part) -> Option<f64> {
    let is_implicit = matches!(case.time.scheme, Scheme::Esdirk3 | Scheme::Esdirk4);
    if !is_implicit || case.time.tolerance.is_some() {
        return None;
    }
    let step = case.time.step?;
    let equations = Problem::physics(case, part.dimension).description;
    let spectrum = Spectrum::forecast(part, case.space.order, equations.wave_speed, equations.diffusivity);
    let explicit = ExplicitStep::new(case.space.order, spectrum.over_ranks(world), SAFETY, f64::INFINITY);
    (step * explicit.residuals_per_time() < IMPLICIT_STEP_COST).then_some(explicit.size)
}
