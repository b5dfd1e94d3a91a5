//! The flow as the `tensor` preconditioner reads it.

use std::sync::Arc;

use schurflow_kernels::geometry::Cell;
use schurflow_kernels::physics::{Condition, Gas};
use schurflow_kernels::simd::LANES;
use schurflow_runtime::{Task, TaskBuilder};

use crate::linear::{Flow, Slot, Vector};
use crate::mesh::Part;
use crate::space::domain::Domain;

pub(super) struct DgFlow {
    pub domain: Arc<Domain>,
    pub state: Vector,
}

impl Flow for DgFlow {
    fn part(&self) -> &Part {
        self.domain.part()
    }

    fn gas(&self) -> Gas {
        self.domain.problem.gas
    }

    fn condition(&self, boundary: usize) -> Condition {
        self.domain.problem.condition(boundary)
    }

    fn is_moving(&self) -> bool {
        self.domain.problem.motion.is_some()
    }

    fn state(&self) -> (&Vector, usize) {
        (&self.state, self.domain.scheme.orders.solution)
    }

    fn declare<'a>(&self, task: TaskBuilder<'a>, patches: &[u32]) -> TaskBuilder<'a> {
        task.reads(&self.domain.stage)
            .reads_all(patches.iter().map(|&patch| &self.domain.batches[patch as usize]))
    }

    fn element<'a>(&'a self, task: &'a Task, slot: Slot) -> (Cell<'a>, f64) {
        let patch = slot.part as usize;
        let index = slot.index as usize;
        let stage = task.read(&self.domain.stage);
        let Cell { nodes, velocities } = stage.cell(&self.domain.elements(patch)[index], task.arena());
        let batches = task.read(&self.domain.batches[patch]);
        let shifts = stage.shift.on(&batches[index / LANES], &self.domain.scheme.physics.description);
        (Cell { nodes, velocities }, shifts.0[index % LANES])
    }
}
