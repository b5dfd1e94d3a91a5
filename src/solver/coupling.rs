//! What a driver may read and change between steps, at far less than the cost of one.

use schurflow_runtime::Runtime;

use super::{Marcher, Solver};
use crate::Result;
use crate::case::Motion;
use crate::space::Pose;

impl Solver {
    /// Local.
    pub fn runtime(&self) -> &Runtime {
        &self.space.runtime
    }

    /// Local: the coefficients of the element at one position in the part, at the order reached so far.
    pub fn element_state(&self, element: usize) -> Vec<f64> {
        let patches = &self.space.domain.part().patches;
        let patch = patches.partition_point(|patch| patch.elements.end <= element);
        let state = &self.space.vectors.state.elements;
        let size = state.size(patch);
        state.patches()[patch].read()[(element - patches[patch].elements.start) * size..][..size].to_vec()
    }

    /// Gives a moving mesh another path from now on, and keeps the Jacobian. After an error it has the old path.
    pub fn change_motion(&mut self, motion: &Motion) -> Result<()> {
        let old = self.space.replace_motion(motion.clone());
        if Pose::new(motion, self.time).continues(&Pose::new(&old, self.time)) {
            return Ok(());
        }
        self.follow_jump().or_else(|error| {
            self.space.replace_motion(old);
            self.follow_jump().and(Err(error))
        })
    }

    /// The slope at the end of the last step no longer holds once the mesh has another place or velocity.
    fn follow_jump(&mut self) -> Result<()> {
        self.space.move_mesh(self.time)?;
        let Marcher::Unsteady(esdirk) = &mut self.marcher else { return self.complete_state(self.time) };
        esdirk.forget_slope();
        self.space.method.initialise_traces(&self.space.runtime).map(drop)
    }
}
