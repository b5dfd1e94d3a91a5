//! One step of an ESDIRK scheme for `d(M U)/dt + K = 0`, where the *slope* `K` is the residual less the source.
//!
//! Stage `i` solves `α M U + K(U) = α M Uⁿ − Σⱼ (aᵢⱼ / γ) Kⱼ` with the *shift* `α = 1 / (γ Δt)`. Its own `Kᵢ` is
//! then read off that equation, which costs no residual and does not amplify Newton's leftover error. The last
//! stage is `Uⁿ⁺¹`. HDG's traces have no history: each stage solves their equations as they stand.

use super::algebra::{
    Algebra, ERROR_NORM, FORCING, MASS, RESIDUAL, Register, Registers, STATE, UPDATE, VectorCounts,
};
use super::linearisation::{Counters, Linearisation};
use super::newton::{Newton, USELESS_SOLVE, Verdict};
use super::predictor::{self, Predictor};
use super::settings::NewtonSettings;
use super::step::Step;
use super::tableau::Tableau;
use crate::Result;
use crate::space::{ElementLocation, Load, Space};

/// The predictor's recurrence holds only while the step stays within this fraction of its size.
const STEP_DRIFT: f64 = 0.02;

/// An error estimate needs one digit.
const ESTIMATE_TOLERANCE: f64 = 0.05;

/// How a try at a step ended. [`Esdirk::accept`] or [`Esdirk::reject`] must follow.
pub(crate) enum Attempt {
    Converged(Step),
    Failed(Failure),
}

#[derive(Clone, Copy)]
pub(crate) struct Failure {
    /// Whether density or pressure stopped being positive, or else Newton's method only did not converge.
    pub unphysical: bool,
    /// Whether the linear solver stalled, so that a stronger one may succeed with the same step.
    pub stalled: bool,
    /// Where density or pressure was least.
    pub location: Option<ElementLocation>,
    /// Whether an old Jacobian or a prediction may be to blame, and not the step's size.
    pub speculated: bool,
}

pub(crate) struct Esdirk {
    tableau: &'static Tableau,
    algebra: Algebra,
    newton: Newton,
    predictor: Predictor,
    /// `Uⁿ`.
    start: Register,
    /// `α M Uⁿ`.
    start_mass: Register,
    /// `K` by stage.
    slopes: Vec<Register>,
    source: Option<Register>,
    /// Whether work and impulse are wanted, which need the loads of every stage.
    has_bodies: bool,
    /// The loads at the start of the step, once they and the first slope are known.
    start_loads: Option<Vec<Load>>,
    end_loads: Vec<Load>,
    last_size: f64,
}

impl Esdirk {
    pub fn new(
        space: &Space,
        linearisation: Linearisation,
        tableau: &'static Tableau,
        settings: NewtonSettings,
    ) -> Self {
        let mut registers = Registers::new(space);
        let implicit_stages = tableau.stages() - 1;
        Self {
            newton: Newton::new(space, &mut registers, linearisation, settings, implicit_stages),
            predictor: Predictor::new(&mut registers, implicit_stages),
            start: registers.like(STATE),
            start_mass: registers.like(MASS),
            slopes: tableau.rows.iter().map(|_| registers.like(MASS)).collect(),
            source: registers.source(),
            algebra: registers.finish(),
            has_bodies: space.domain.problem.has_bodies(),
            start_loads: None,
            end_loads: Vec::new(),
            last_size: 0.0,
            tableau,
        }
    }

    /// Those that it and the space keep.
    pub fn vectors(tableau: &Tableau, settings: &NewtonSettings) -> VectorCounts {
        VectorCounts {
            all_unknowns: 5 + tableau.stages() + predictor::TERMS + Newton::vectors(settings),
            elements_only: 4 + tableau.stages(),
        }
    }

    pub fn linearisation(&self) -> &Linearisation {
        self.newton.linearisation()
    }

    /// Forgets all that was known about the state, which has been set from outside.
    pub fn reset(&mut self) {
        self.start_loads = None;
        self.last_size = 0.0;
        self.newton.reset();
    }

    /// Makes the next step work out its first slope, since the equations have changed. The Jacobian stays.
    pub fn forget_slope(&mut self) {
        self.start_loads = None;
    }

    /// Tries to go from `time` to `time + size`, estimating the error if asked.
    pub fn attempt(
        &mut self,
        space: &mut Space,
        time: f64,
        size: f64,
        estimate: bool,
        counters: &mut Counters,
    ) -> Result<Attempt> {
        let tableau = self.tableau;
        let mut step = self.explicit_stage(space, time, size)?;
        let speculated = self.predictor.is_active() || self.newton.has_old_jacobian();
        let failure = |space: &Space, unphysical: bool, stalled: bool| {
            let location = space.least_positive_element();
            Ok(Attempt::Failed(Failure { unphysical, stalled, location, speculated }))
        };

        for stage in 1..tableau.stages() {
            let _span = tracing::info_span!("stage").entered();
            let verdict = self.implicit_stage(space, stage, time, size, counters)?;
            let converged = verdict == Verdict::Converged;
            let is_last = stage + 1 == tableau.stages();
            if !converged || is_last || self.has_bodies {
                let diagnosis = space.diagnose()?;
                if !converged || !diagnosis.is_physical() {
                    return failure(space, !diagnosis.is_physical(), verdict == Verdict::LinearStall);
                }
                step.add_loads(&diagnosis.loads, tableau.weights()[stage]);
                self.end_loads = diagnosis.loads;
            }
        }

        if estimate {
            step.error = self.estimate_error(space, counters)?;
            if step.error.is_none() {
                return failure(space, false, true);
            }
        }
        Ok(Attempt::Converged(step))
    }

    /// Makes the end of the step the start of the next.
    pub fn accept(&mut self) {
        self.slopes.swap(0, self.tableau.stages() - 1);
        self.start_loads = Some(std::mem::take(&mut self.end_loads));
    }

    /// Returns to the start of the step. After a failure the Jacobian is not trusted either.
    pub fn reject(&mut self, space: &Space, time: f64, failed: bool) -> Result<()> {
        self.last_size = 0.0;
        if failed {
            self.newton.reset();
        }
        self.algebra.copy(STATE, self.start)?;
        space.move_mesh(time)
    }

    /// Keeps `Uⁿ`, `α M Uⁿ` and `K(Uⁿ)`. That slope is the last step's last, if there was one.
    fn explicit_stage(&mut self, space: &Space, time: f64, size: f64) -> Result<Step> {
        space.move_mesh(time)?;
        let loads = match &mut self.start_loads {
            Some(loads) => loads,
            unknown => {
                space.set_shift(0.0, 0.0);
                self.algebra.combine(FORCING, self.source.map(|source| (1.0, source)))?;
                space.evaluate_residual()?;
                self.algebra.copy(self.slopes[0], RESIDUAL)?;
                unknown.insert(space.diagnose()?.loads)
            }
        };
        let mut step = Step::new(size, loads.len());
        step.add_loads(loads, self.tableau.weights()[0]);

        if (size - self.last_size).abs() > STEP_DRIFT * size {
            self.predictor.reset(&self.algebra)?;
        }
        self.last_size = size;

        space.set_shift((self.tableau.diagonal() * size).recip(), 0.0);
        space.apply_mass()?;
        self.algebra.copy(self.start_mass, MASS)?;
        self.algebra.copy(self.start, STATE)?;
        Ok(step)
    }

    /// Solves for a stage's `U`, and keeps its slope.
    fn implicit_stage(
        &mut self,
        space: &mut Space,
        stage: usize,
        time: f64,
        size: f64,
        counters: &mut Counters,
    ) -> Result<Verdict> {
        let algebra = &self.algebra;
        let row = self.tableau.rows[stage];
        let durations: Vec<f64> = row.iter().map(|entry| entry * size).collect();
        space.move_mesh_to_stage(time + self.tableau.node(stage) * size, &durations)?;

        // The forcing is all that does not depend on U: α M Uⁿ − Σⱼ (aᵢⱼ / γ) Kⱼ, and the source.
        let earlier_slopes = (0..stage).map(|j| (-row[j] / self.tableau.diagonal(), self.slopes[j]));
        let source = self.source.map(|source| (1.0, source));
        algebra.combine(FORCING, earlier_slopes.chain([(1.0, self.start_mass)]).chain(source))?;

        self.predictor.predict(algebra)?;
        let verdict = self.newton.solve(space, algebra, stage == 1, counters)?;
        if verdict != Verdict::Converged {
            return Ok(verdict);
        }
        self.predictor.observe(algebra)?;

        // Kᵢ = forcing − α M U − source.
        space.apply_mass()?;
        let less_source = self.source.map(|source| (-1.0, source));
        algebra.combine(self.slopes[stage], [(1.0, FORCING), (-1.0, MASS)].into_iter().chain(less_source))?;
        Ok(verdict)
    }

    /// The difference from the embedded solution, passed through the stage's own Jacobian. Unfiltered, it would
    /// be ruled by stiff modes that the scheme has in fact damped. There is none if that solve fails.
    fn estimate_error(&self, space: &Space, counters: &mut Counters) -> Result<Option<f64>> {
        let tableau = self.tableau;
        let difference = |j: usize| (tableau.weights()[j] - tableau.embedded[j]) / tableau.diagonal();
        self.algebra.combine(RESIDUAL, (0..tableau.stages()).map(|j| (difference(j), self.slopes[j])))?;
        let outcome = self.linearisation().solve(space, ESTIMATE_TOLERANCE, counters)?;
        let size = self.algebra.size(ERROR_NORM, UPDATE)?;

        // A solve that stops short finds too little, by about the share of its residual that it leaves.
        let unsolved = if outcome.converged { 0.0 } else { outcome.reduction };
        Ok((outcome.reduction < USELESS_SOLVE).then_some(size / (1.0 - unsolved)))
    }
}
