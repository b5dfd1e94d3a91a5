//! The numbers that change from one replay of a graph to the next.

use std::sync::Arc;

use bumpalo::Bump;
use schurflow_kernels::geometry::{Cell, MassWeight, Shift};

use super::motion::Pose;
use super::problem::Problem;
use super::wall_distance::WallDistance;
use crate::case::Motion;
use crate::mesh::Element;

/// One stage of a time scheme, or one iteration towards a steady state.
#[derive(Debug, Default)]
pub(crate) struct Stage {
    pub time: f64,
    /// Absent if the case has no motion.
    pub(super) pose: Option<Pose>,
    /// In that pose, if the equations need it.
    pub(super) wall_distance: Option<Arc<WallDistance>>,
    /// Takes the place of the problem's motion, once a driver has changed that.
    pub(super) changed_motion: Option<Motion>,
    /// An implicit stage's row of the tableau times the step.
    pub(super) row: Vec<f64>,
    pub(super) shift: Shift,
    /// Present while an explicit scheme runs.
    pub(super) explicit: Option<LowStorageStage>,
}

/// One explicit stage: `w ← increment_factor · w + step · du/dt`, and then `u ← u + state_factor · w`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LowStorageStage {
    pub step: f64,
    pub increment_factor: f64,
    pub state_factor: f64,
}

impl Stage {
    /// The one that the mesh follows now.
    pub(super) fn motion<'a>(&'a self, problem: &'a Problem) -> Option<&'a Motion> {
        self.changed_motion.as_ref().or(problem.motion.as_ref())
    }

    /// An element's nodes now, and their velocities if the case has motion.
    pub fn cell<'a>(&self, element: &'a Element, arena: &'a Bump) -> Cell<'a> {
        let Some(pose) = &self.pose else { return Cell { nodes: &element.nodes, velocities: None } };
        let moved = arena.alloc_slice_fill_iter(element.nodes.iter().map(|&node| pose.follow(node)));
        let nodes = arena.alloc_slice_fill_iter(moved.iter().map(|[position, _]| *position));
        let velocities = arena.alloc_slice_fill_iter(moved.iter().map(|[_, velocity]| *velocity));
        Cell { nodes, velocities: Some(velocities) }
    }

    pub(super) fn mass_weight(&self) -> MassWeight<'_> {
        if self.explicit.is_some() { MassWeight::Rate } else { MassWeight::Integrated(&self.row) }
    }
}
