//! What can be read off the present state.

use std::collections::BTreeMap;

use super::Simulation;
use crate::Result;
use crate::output::field::{Field, FieldLayout};
use crate::output::monitors::flows::flows;
use crate::output::monitors::integrals::Integrator;
use crate::output::monitors::probes::Probes;
use crate::output::summary::{Flows, Forces, Probe, Totals};
use crate::run::start::flatten;
use crate::solver::Load;

impl Simulation {
    /// The flow at some points, which is NaN outside the fluid. In 2D the third coordinate is ignored.
    pub fn sample(&self, points: &[[f64; 3]]) -> Vec<Probe> {
        let points = points.iter().map(|&point| flatten(point, self.dimension())).collect();
        Probes::locate(&self.runtime, &self.case, &self.part, self.time(), points).sample(&self.solver)
    }

    /// What the flow does to each `wall` and `slip` boundary, by name. There are no means over time.
    ///
    /// # Errors
    /// If a task fails.
    pub fn forces(&self) -> Result<BTreeMap<String, Forces>> {
        Ok(self.walls.forces(&self.loads()?, &self.ledger))
    }

    /// What leaves the fluid through each boundary, by name.
    ///
    /// # Errors
    /// If a task fails.
    pub fn flows(&self) -> Result<BTreeMap<String, Flows>> {
        Ok(flows(&self.part, &self.loads()?))
    }

    /// The mass, momentum and energy of all the fluid.
    pub fn totals(&self) -> Totals {
        let totals = Integrator::new(self.layout(), &self.part.shapes).totals(&self.runtime, self.field());
        let dimension = self.dimension();
        Totals { mass: totals[0], momentum: totals[1..=dimension].to_vec(), energy: totals[dimension + 1] }
    }

    /// Collective. By boundary.
    pub(in crate::run) fn loads(&self) -> Result<Vec<Load>> {
        if self.part.boundaries.is_empty() { Ok(Vec::new()) } else { self.solver.loads() }
    }

    pub(in crate::run) fn layout(&self) -> FieldLayout {
        FieldLayout::of(&self.case, &self.part)
    }

    /// The whole of this rank's state.
    pub(in crate::run) fn field(&self) -> &Field {
        self.snapshot.get_or_init(|| Field::of(&self.case, &self.part, &self.solver))
    }
}
