//! Changes to the case between steps.

use super::Simulation;
use crate::case::{Motion, Scheme};
use crate::output::field::Additions;
use crate::output::ledger::Regime;
use crate::output::monitors::forces::Walls;
use crate::output::team;
use crate::run::review::{Sites, TimeSpan, first_fault, review};
use crate::solver::Solver;
use crate::{Case, Result};

impl Simulation {
    /// Changes the case, and keeps the flow and the time. Each override is `KEY=VALUE`, as in [`Case::load`], such as
    /// `"flow.angle_of_attack=4"` or `"boundary.outlet.pressure=0.98*p_inf"`.
    ///
    /// A change to the formulas of `[motion]` or to `time.end` keeps the solver with its Jacobian, so it can be made
    /// at every step. Any other builds the solver anew, on the mesh that it has.
    ///
    /// # Errors
    /// If the new case is faulty, or changes the mesh, `[runtime]`, `space.order`, the gas, the set of equations, or
    /// whether the flow is steady. The simulation is then unchanged.
    pub fn set(&mut self, overrides: &[impl AsRef<str>]) -> Result<()> {
        let case = team::agree(self.world(), self.case.with_overrides(overrides))?;
        self.refuse_fixed_settings(&case)?;
        case.check_mesh(self.part.dimension, &self.part.boundaries)?;
        if !self.can_keep_solver(&case) {
            self.rebuild(&case)?;
        } else if let Some(motion) = &case.motion
            && case.motion != self.case.motion
        {
            first_fault(self.world(), &Sites::new(&case, &self.part), TimeSpan::instant(self.time()))?;
            self.snapshot.take();
            self.solver.change_motion(motion)?;
        }
        self.case = case;
        self.share_warnings();
        Ok(())
    }

    fn refuse_fixed_settings(&self, new: &Case) -> Result<()> {
        let old = &self.case;
        let is_steady = |case: &Case| case.time.scheme == Scheme::Steady;
        let changes = [
            ("mesh", old.mesh != new.mesh),
            ("runtime", old.runtime != new.runtime),
            ("linear.subdomains", old.linear.subdomains != new.linear.subdomains),
            ("space.order", old.space.order != new.space.order),
            ("flow.mach", old.flow.mach != new.flow.mach),
            ("flow.gamma", old.flow.gamma != new.flow.gamma),
            ("flow.turbulence", old.flow.turbulence != new.flow.turbulence),
            ("space.shock_capturing", self.layout().additions != Additions::of(new)),
            ("time.scheme", is_steady(old) != is_steady(new)),
            ("initial.steady", old.initial.steady != new.initial.steady),
        ];
        let Some((key, _)) = changes.into_iter().find(|&(_, differs)| differs) else { return Ok(()) };
        Err(new
            .error_at(key, "cannot change like this once a simulation is built")
            .with_help("save the flow, and build another simulation with that file as initial.checkpoint"))
    }

    /// Whether the solver would be the same but for the path of its mesh.
    fn can_keep_solver(&self, new: &Case) -> bool {
        let old = &self.case;
        let mut rest = (**new).clone();
        // Definitions count through the formulas that use them.
        rest.define.clone_from(&old.define);
        rest.time.end = old.time.end;
        if let (Some(motion), Some(Motion { translation, pitch, .. })) = (&mut rest.motion, &old.motion)
            && self.ledger.regime == Regime::Unsteady
        {
            motion.translation.clone_from(translation);
            motion.pitch.clone_from(pitch);
        }
        rest == **old
    }

    fn rebuild(&mut self, case: &Case) -> Result<()> {
        review(self.world(), case, &self.part)?;
        let mut plan = self.solver.plan().for_case(case)?.refined(case, &self.part, self.world())?;
        plan.resume(self.ledger.solvers.as_ref());
        plan.check_memory()?;
        let mut solver = Solver::new(case, &plan, self.part.clone(), self.runtime.clone())?;
        solver.set_state(self.time(), &self.solver.state())?;
        if let Some(size) = self.ledger.next_step {
            solver.set_next_step(size);
        }
        self.walls = Walls::new(case, &self.part)?;
        self.replace_solver(solver);
        Ok(())
    }

    /// Goes on with a new solver, from the ledger as it stands.
    pub(super) fn replace_solver(&mut self, solver: Solver) {
        self.solver = solver;
        self.snapshot.take();
        self.earlier_effort = self.ledger.effort;
        self.has_converged = false;
        self.earlier_iterations = self.ledger.steady_iterations;
    }
}
