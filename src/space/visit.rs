//! The loop over a patch's batches, which all tasks of the element kernels share.

use std::ops::Range;
use std::sync::Arc;

use schurflow_kernels::element::{Detail, Kernel};
use schurflow_kernels::geometry::Batch;
use schurflow_kernels::simd::{LANES, Lanes};
use schurflow_runtime::{GraphBuilder, Task, TaskBuilder};

use super::domain::Domain;
use crate::linear::{Phase, Stencil, Vector};

/// A state as the element kernels read it.
#[derive(Clone)]
pub(crate) struct KernelInput {
    pub elements: Vector,
    /// For HDG.
    pub traces: Option<ByFace>,
}

/// A vector that has a block beyond each interior face.
#[derive(Clone)]
pub(crate) struct ByFace {
    pub vector: Vector,
    /// By patch, the block for each face of each element.
    pub stencils: Arc<[Stencil]>,
}

/// One batch of a patch.
pub(super) struct Visit<'a> {
    pub batch: &'a Batch,
    /// Its elements' positions in the patch.
    pub elements: Range<usize>,
    pub shift: Lanes,
}

impl Visit<'_> {
    /// The batch's share of a patch's values, of which each element has `size`.
    pub fn entries(&self, size: usize) -> Range<usize> {
        self.elements.start * size..self.elements.end * size
    }

    /// For each lane, the position of one of its faces in a stencil of [`ByFace`].
    pub fn links(&self, face: usize) -> [usize; LANES] {
        let faces = self.batch.shape.faces().len();
        std::array::from_fn(|lane| (self.elements.start + lane).min(self.elements.end - 1) * faces + face)
    }
}

impl Domain {
    /// Starts a task that may visit a patch, and sample the state there if one is given.
    pub(super) fn task<'a>(
        &self,
        graph: &'a mut GraphBuilder,
        phase: Phase,
        patch: usize,
        state: Option<&KernelInput>,
    ) -> TaskBuilder<'a> {
        let traces = state.and_then(|state| state.traces.as_ref());
        self.layout
            .task(graph, phase, patch)
            .reads(&self.stage)
            .reads(&self.batches[patch])
            .reads_all(state.map(|state| &state.elements.patches()[patch]))
            .reads_all(traces.into_iter().flat_map(|traces| traces.vector.parts_of(&traces.stencils[patch])))
    }

    /// Calls `work` for each batch.
    pub(super) fn visit(&self, task: &Task, patch: usize, work: &mut dyn FnMut(&mut Kernel, Visit)) {
        let stage = task.read(&self.stage);
        let batches = task.read(&self.batches[patch]);
        Kernel::with(&self.scheme, self.layout.parts[patch].shape, task.arena(), |kernel| {
            for (first, batch) in (0..).step_by(LANES).zip(batches.iter()) {
                let shift = stage.shift.on(batch, &self.scheme.physics.description);
                work(kernel, Visit { batch, elements: first..first + batch.count, shift });
            }
        });
    }

    /// The same, with the kernel loaded with all that the fluxes read of the state.
    pub(super) fn visit_state(
        &self,
        task: &Task,
        patch: usize,
        state: &KernelInput,
        work: &mut dyn FnMut(&mut Kernel, Visit),
    ) {
        self.visit_sampled(task, patch, state, |_| Detail::Fluxes, work);
    }

    /// The same, in as much detail as each batch needs.
    pub(super) fn visit_sampled(
        &self,
        task: &Task,
        patch: usize,
        state: &KernelInput,
        detail: fn(&Batch) -> Detail,
        work: &mut dyn FnMut(&mut Kernel, Visit),
    ) {
        let elements = task.read(&state.elements.patches()[patch]);
        let traces = state.traces.as_ref().map(|traces| traces.vector.view(task, &traces.stencils[patch]));
        self.visit(task, patch, &mut |kernel, visit| {
            let elements = &elements[visit.entries(state.elements.size(patch))];
            let traces =
                traces.as_ref().map(|traces| |face| visit.links(face).map(|link| traces.block(link)));
            kernel.load(
                visit.batch,
                elements,
                traces.as_ref().map(|traces| traces as _),
                detail(visit.batch),
            );
            work(kernel, visit);
        });
    }

    /// Adds the tasks that set `mass` to `shift · M state`.
    pub(super) fn record_mass(self: &Arc<Self>, graph: &mut GraphBuilder, state: &Vector, mass: &Vector) {
        for patch in 0..self.layout.patches {
            let domain = self.clone();
            let size = state.size(patch);
            let state = state.part(patch);
            let mass = mass.part(patch);
            self.task(graph, "residual", patch, None).reads(&state).writes(&mass).run(move |task| {
                let state = task.read(&state);
                let mut mass = task.write(&mass);
                domain.visit(task, patch, &mut |kernel, visit| {
                    let entries = visit.entries(size);
                    kernel.apply_mass(visit.batch, visit.shift, &state[entries.clone()], &mut mass[entries]);
                });
            });
        }
    }
}
