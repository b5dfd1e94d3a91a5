//! An explicit step for DG: a low-storage Runge–Kutta scheme of fourth order, with the largest step that is stable.

use schurflow_runtime::Graph;

use super::low_storage::{LowStorage, StageCoefficients};
use super::step::Step;
use crate::Result;
use crate::linear::graph;
use crate::space::{Diagnosis, LowStorageStage, Space, Spectrum};

pub(crate) struct Explicit {
    stage: Graph,
    save: Graph,
    restore: Graph,
    /// Of the present state.
    diagnosis: Diagnosis,
}

/// A size, and a scheme that is stable at it.
#[derive(Clone, Copy)]
pub(crate) struct ExplicitStep {
    scheme: &'static LowStorage,
    pub size: f64,
}

impl ExplicitStep {
    /// At a share of the limit of stability, and at most `largest`.
    pub fn new(order: usize, spectrum: Spectrum, share: f64, largest: f64) -> Self {
        let scheme = LowStorage::cheapest(order, spectrum, largest / share);
        Self { scheme, size: largest.min(share * scheme.limit(order, spectrum)) }
    }

    pub fn residuals_per_time(&self) -> f64 {
        self.scheme.residuals() as f64 / self.size
    }
}

impl Explicit {
    /// Collective. The space must hold a physical state, and its mesh be at that state's time.
    pub fn new(space: &Space) -> Result<Self> {
        let state = &space.vectors.state.elements;
        // An explicit step has no other use for the mass term's vector.
        let start = &space.mass;
        let copy = |_, to: &mut [f64], [from]: [&[f64]; 1]| to.copy_from_slice(from);
        Ok(Self {
            stage: space.explicit_stage(),
            save: graph(|graph| start.record_update(graph, "vector updates", [state], copy)),
            restore: graph(|graph| state.record_update(graph, "vector updates", [start], copy)),
            diagnosis: space.diagnose_with_spectrum()?,
        })
    }

    /// The longest step, up to `largest`, that takes a share of the present state's limit of stability.
    pub fn stable_step(&self, space: &Space, share: f64, largest: f64) -> ExplicitStep {
        ExplicitStep::new(space.order(), self.diagnosis.spectrum, share, largest)
    }

    /// Collective. Takes a step, and leaves the mesh at its end. If the result is not physical there is no step,
    /// and [`Self::undo`] must follow.
    pub fn attempt(&mut self, space: &Space, time: f64, planned: ExplicitStep) -> Result<Option<Step>> {
        let ExplicitStep { scheme, size } = planned;
        space.runtime.run(&self.save)?;
        for StageCoefficients { fraction, increment_factor, state_factor } in scheme.stages() {
            let coefficients = LowStorageStage { step: size, increment_factor, state_factor };
            space.run_explicit_stage(&self.stage, time + fraction * size, coefficients)?;
        }
        space.move_mesh(time + size)?;
        let diagnosis = space.diagnose_with_spectrum()?;
        if !diagnosis.is_physical() {
            return Ok(None);
        }
        // The loads change little in a step that resolves sound, so the trapezoidal rule integrates them.
        let mut step = Step::new(size, diagnosis.loads.len());
        step.add_loads(&self.diagnosis.loads, 0.5);
        step.add_loads(&diagnosis.loads, 0.5);
        self.diagnosis = diagnosis;
        Ok(Some(step))
    }

    /// Collective. Returns to the start of the last attempt.
    pub fn undo(&self, space: &Space, time: f64) -> Result<()> {
        space.runtime.run(&self.restore)?;
        space.move_mesh(time)
    }
}
