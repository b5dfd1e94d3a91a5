//! The element-local halves of a solve: `y = A⁻¹ f` with the sides' `−C y` before the traces are solved for,
//! and `ΔU = y − A⁻¹B ΔΛ` after.

use std::sync::Arc;

use schurflow_kernels::dense::{Extent, Matrix, Precision, Store, add_multiples};
use schurflow_kernels::element::Batch;
use schurflow_runtime::{Data, GraphBuilder, Runtime, Task, TaskBuilder};

use super::condensation::{Condenser, Interior};
use super::{Hdg, traces};
use crate::linear::{Phase, SET_UP};
use crate::space::domain::{Domain, Input};

/// Where `[A⁻¹; −CA⁻¹]` and `A⁻¹B` come from.
pub(super) enum LocalOperators {
    /// By patch, as condensation left them.
    Kept(Vec<Data<Store>>),
    /// From the present state, each time they are needed.
    Recomputed,
}

/// The unknowns of a patch's elements.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sizes {
    pub interior: usize,
    pub face: usize,
    pub faces: usize,
    elements: usize,
}

/// Which of an element's operators to apply.
#[derive(Clone, Copy, Debug)]
enum Half {
    Forward,
    Back,
}

/// `result += factor · operator · x`, given as `(x, factor, result)`.
type Apply<'a> = &'a mut dyn FnMut(&[f64], f64, &mut [f64]);

impl Sizes {
    pub fn new(domain: &Domain, patch: usize) -> Self {
        let interior = domain.layout.block_size(patch, domain.scheme.orders.solution);
        Self {
            interior,
            face: domain.scheme.face_size(),
            faces: domain.faces(patch),
            elements: domain.elements(patch).len(),
        }
    }

    pub fn all(self) -> usize {
        self.interior + self.faces * self.face
    }

    /// Copies an element's operators out of its condensed matrix.
    pub fn keep(self, store: &mut Store, element: usize, matrix: &Matrix) {
        for half in [Half::Forward, Half::Back] {
            let extent = self.extent(half, element);
            store.write(extent, 0..extent.columns, matrix, self.first_column(half));
        }
    }

    /// All forward operators come first, so that each half streams through memory without gaps.
    fn extent(self, half: Half, element: usize) -> Extent {
        let (first, rows, columns) = match half {
            Half::Forward => (0, self.all(), self.interior),
            Half::Back => {
                (self.elements * self.all() * self.interior, self.interior, self.all() - self.interior)
            }
        };
        Extent { offset: first + element * rows * columns, rows, columns }
    }

    fn first_column(self, half: Half) -> usize {
        if matches!(half, Half::Forward) { 0 } else { self.interior }
    }
}

impl LocalOperators {
    pub fn kept(runtime: &Runtime, domain: &Domain, precision: Precision) -> Self {
        Self::Kept(runtime.for_each(SET_UP, domain.layout.patches, |patch| {
            let sizes = Sizes::new(domain, patch);
            Data::new(Store::new(precision, sizes.extent(Half::Back, sizes.elements).offset))
        }))
    }

    pub fn store(&self, patch: usize) -> Option<Data<Store>> {
        if let Self::Kept(stores) = self { Some(stores[patch].clone()) } else { None }
    }

    pub fn bytes(&self) -> usize {
        if let Self::Kept(stores) = self { stores.iter().map(|store| store.read().bytes()).sum() } else { 0 }
    }
}

/// One patch's operators, as a task holds them.
struct Operators {
    domain: Arc<Domain>,
    patch: usize,
    state: Input,
    store: Option<Data<Store>>,
}

impl Operators {
    /// Calls `work` for each element, with its batch and lane, its position in the patch, and its operator.
    fn each(&self, task: &Task, half: Half, mut work: impl FnMut((&Batch, usize), usize, Apply)) {
        let (domain, sizes) = (&*self.domain, Sizes::new(&self.domain, self.patch));
        let Some(store) = &self.store else {
            let mut condenser = Condenser::new(domain, self.patch, Interior::Eliminated, task.arena());
            return domain.visit(task, self.patch, &[&self.state], &mut |kernel, visit| {
                condenser.linearise(kernel, &visit);
                for (lane, element) in visit.elements.clone().enumerate() {
                    let matrix = condenser.condense(lane);
                    work((visit.batch, lane), element, &mut |x, factor, result| {
                        let term = |column: usize| {
                            (factor * x[column], matrix.column(sizes.first_column(half) + column))
                        };
                        add_multiples(result, task.arena().alloc_slice_fill_with(x.len(), term));
                    });
                }
            });
        };
        let (store, scratch, batches) = (
            task.read(store),
            task.arena().alloc_slice_fill_copy(sizes.all(), 0.0),
            task.read(&domain.batches[self.patch]),
        );
        for (element, lane) in
            batches.iter().flat_map(|batch| (0..batch.count).map(move |lane| (batch, lane))).enumerate()
        {
            work(lane, element, &mut |x, factor, result| {
                store.add_product(sizes.extent(half, element), &[x], factor, result, scratch)
            });
        }
    }
}

impl Hdg {
    fn local_task<'a>(
        &self,
        graph: &'a mut GraphBuilder,
        phase: Phase,
        patch: usize,
    ) -> (TaskBuilder<'a>, Operators) {
        let operators = Operators {
            domain: self.domain.clone(),
            patch,
            state: self.state.clone(),
            store: self.local.store(patch),
        };
        let inputs = if operators.store.is_some() { &[][..] } else { &[&self.state] };
        (self.domain.task(graph, phase, patch, inputs).reads_all(&operators.store), operators)
    }

    pub(super) fn record_local_solves(&self, graph: &mut GraphBuilder) {
        for patch in 0..self.domain.layout.patches {
            let (task, operators) = self.local_task(graph, "local solve", patch);
            let (residual, update, sides) = (
                self.vectors.residual.elements.part(patch),
                self.vectors.update.elements.part(patch),
                self.sides.part(patch),
            );
            task.reads(&residual).writes(&update).writes(&sides).run(move |task| {
                let (residual, mut update, mut sides) =
                    (task.read(&residual), task.write(&update), task.write(&sides));
                let sizes = Sizes::new(&operators.domain, patch);
                let result = task.arena().alloc_slice_fill_copy(sizes.all(), 0.0);
                operators.each(task, Half::Forward, |(batch, lane), element, apply| {
                    let own = element * sizes.interior..(element + 1) * sizes.interior;
                    result.fill(0.0);
                    apply(&residual[own.clone()], 1.0, result);
                    update[own].copy_from_slice(&result[..sizes.interior]);
                    let sides = sides[element * sizes.faces * sizes.face..].chunks_exact_mut(sizes.face);
                    for (face, (flux, side)) in
                        result[sizes.interior..].chunks_exact(sizes.face).zip(sides).enumerate()
                    {
                        operators.domain.scheme.turn(batch.beyond(lane, face)).push(flux, side, 1);
                    }
                });
            });
        }
    }

    pub(super) fn record_back_solves(&self, graph: &mut GraphBuilder) {
        for patch in 0..self.domain.layout.patches {
            let (task, operators) = self.local_task(graph, "back-solve", patch);
            let (traces, update) =
                (traces(&self.vectors.update).clone(), self.vectors.update.elements.part(patch));
            task.reads_all(traces.parts_of(&self.state.stencils[patch])).writes(&update).run(move |task| {
                let (traces, mut update) =
                    (traces.view(task, &operators.state.stencils[patch]), task.write(&update));
                let sizes = Sizes::new(&operators.domain, patch);
                let gathered = task.arena().alloc_slice_fill_copy(sizes.faces * sizes.face, 0.0);
                operators.each(task, Half::Back, |(batch, lane), element, apply| {
                    for (face, room) in gathered.chunks_exact_mut(sizes.face).enumerate() {
                        match batch.beyond(lane, face) {
                            beyond if beyond.across().is_none() => room.fill(0.0),
                            beyond => operators
                                .domain
                                .scheme
                                .turn(beyond)
                                .pull(traces.block(element * sizes.faces + face), room),
                        }
                    }
                    apply(gathered, -1.0, &mut update[element * sizes.interior..][..sizes.interior]);
                });
            });
        }
    }
}
