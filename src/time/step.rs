//! What a time step reports, whatever the scheme.

use schurflow_kernels::shape::Point;

use crate::space::Load;

/// One accepted time step.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub size: f64,
    /// The embedded estimate, when the step adapts.
    pub error: Option<f64>,
    /// Per boundary, the work over this step, at the scheme's order.
    pub work: Vec<f64>,
    /// Per boundary, the impulse over this step, at the scheme's order.
    pub impulse: Vec<Point>,
}

impl Step {
    /// A step whose stages have added nothing yet.
    pub(super) fn new(size: f64, boundaries: usize) -> Self {
        Self { size, error: None, work: vec![0.0; boundaries], impulse: vec![[0.0; 3]; boundaries] }
    }

    /// Makes it reach to the end of the step that followed.
    pub fn append(&mut self, next: &Self) {
        self.size += next.size;
        self.work.iter_mut().zip(&next.work).for_each(|(work, more)| *work += more);
        let impulses = self.impulse.as_flattened_mut().iter_mut().zip(next.impulse.as_flattened());
        impulses.for_each(|(impulse, more)| *impulse += more);
    }

    /// Adds a stage's loads to the integrals over the step, given the stage's weight in the scheme.
    pub(super) fn add_loads(&mut self, loads: &[Load], weight: f64) {
        let duration = weight * self.size;
        for (boundary, load) in loads.iter().enumerate() {
            self.work[boundary] += duration * load.power;
            for axis in 0..3 {
                self.impulse[boundary][axis] += duration * (load.pressure[axis] + load.friction[axis]);
            }
        }
    }
}
