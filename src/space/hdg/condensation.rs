//! Static condensation: each element's Jacobian `[A B; C D]`, with its interior unknowns eliminated.

use std::sync::atomic::Ordering;

use bumpalo::Bump;
use schurflow_kernels::dense::{Eliminator, Matrix, MatrixBatch};
use schurflow_kernels::element::{Batch, Kernel, Scheme, Trial};
use schurflow_runtime::GraphBuilder;

use super::Hdg;
use super::local::Sizes;
use crate::space::domain::{Domain, Visit};

/// What becomes of the interior unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Interior {
    Eliminated,
    /// They are held fixed, so that the traces' matrix is `D`.
    Frozen,
}

/// The element matrices of one batch.
pub(super) struct Condenser<'a> {
    sizes: Sizes,
    variables: usize,
    interior: Interior,
    trials: &'a [Trial],
    matrices: MatrixBatch<'a>,
    eliminator: Eliminator<'a>,
}

impl<'a> Condenser<'a> {
    pub fn new(domain: &'a Domain, patch: usize, interior: Interior, arena: &'a Bump) -> Self {
        let (sizes, variables) = (Sizes::new(domain, patch), domain.scheme.variables());
        let (own, per_face) = (sizes.interior / variables, sizes.face / variables);
        let trials =
            arena.alloc_slice_fill_with(sizes.all() / variables, |index| match index.checked_sub(own) {
                None => Trial::Own(index),
                Some(index) => Trial::Beyond { face: index / per_face, mode: index % per_face },
            });
        Self {
            trials: if interior == Interior::Frozen { &trials[own..] } else { trials },
            matrices: MatrixBatch::new(arena, sizes.all(), sizes.all()),
            eliminator: Eliminator::new(arena, sizes.interior, sizes.all(), &domain.variable_weights),
            sizes,
            variables,
            interior,
        }
    }

    /// Computes the Jacobians of the loaded batch.
    pub fn linearise(&mut self, kernel: &mut Kernel, visit: &Visit) {
        let first = self.sizes.all() - self.trials.len() * self.variables;
        kernel.jacobian(visit.batch, visit.shift, self.trials, &mut |trial, variable, column| {
            self.matrices.set_column(first + trial * self.variables + variable, column);
        });
    }

    /// One element's `[A⁻¹, A⁻¹B; −CA⁻¹, D − CA⁻¹B]`, in its own frame.
    pub fn condense(&mut self, lane: usize) -> Matrix<'_> {
        let mut matrix = self.matrices.lane(lane);
        if self.interior == Interior::Eliminated {
            self.eliminator.eliminate(&mut matrix, self.sizes.interior);
        }
        matrix
    }
}

impl Hdg {
    /// Adds the tasks that fill the sides' rows, and the local operators if they are kept.
    pub(super) fn record_condensation(&self, graph: &mut GraphBuilder, interior: Interior) {
        for patch in 0..self.domain.layout.patches {
            let (rows, side_size) = (self.side_rows.part(patch), self.side_rows.size(patch));
            let store = self.local.store(patch).filter(|_| interior == Interior::Eliminated);
            let task =
                self.domain.task(graph, "Jacobian", patch, &[&self.state]).writes(&rows).writes_all(&store);
            let (domain, state) = (self.domain.clone(), self.state.clone());
            task.run(move |task| {
                let (mut rows, mut store) =
                    (task.write(&rows), store.as_ref().map(|store| task.write(store)));
                let (sizes, mut condenser) =
                    (Sizes::new(&domain, patch), Condenser::new(&domain, patch, interior, task.arena()));
                let scratch = task.arena().alloc_slice_fill_copy(sizes.face * sizes.face, 0.0);
                domain.visit(task, patch, &[&state], &mut |kernel, visit| {
                    condenser.linearise(kernel, &visit);
                    task.phase("condensation", || {
                        for (lane, element) in visit.elements.clone().enumerate() {
                            let matrix = condenser.condense(lane);
                            store.iter_mut().for_each(|store| sizes.keep(store, element, &matrix));
                            let sides = rows[element * sizes.faces * side_size..].chunks_exact_mut(side_size);
                            write_sides(&domain.scheme, (visit.batch, lane), sizes, &matrix, sides, scratch);
                        }
                    });
                });
                if interior == Interior::Eliminated {
                    domain
                        .problem
                        .condensations
                        .fetch_add(domain.elements(patch).len() as u64, Ordering::Relaxed);
                }
            });
        }
    }
}

/// Cuts an element's trace matrix into its sides' rows, turned into the frames of the traces.
fn write_sides<'a>(
    scheme: &Scheme,
    (batch, lane): (&Batch, usize),
    sizes: Sizes,
    matrix: &Matrix,
    sides: impl Iterator<Item = &'a mut [f64]>,
    scratch: &mut [f64],
) {
    let (size, start) = (sizes.face, |face: usize| sizes.interior + face * sizes.face);
    let turn = |face: usize| batch.beyond(lane, face).across().map(|_| scheme.turn(batch.beyond(lane, face)));
    for (face, side) in (0..sizes.faces).zip(sides) {
        for (other, block) in (0..sizes.faces).zip(side.chunks_exact_mut(size * size)) {
            let (Some(row_turn), Some(column_turn)) = (turn(face), turn(other)) else { continue };
            let rows_turned = if column_turn.is_identity() { &mut *block } else { &mut *scratch };
            for (column, entries) in (start(other)..).zip(rows_turned.chunks_exact_mut(size)) {
                row_turn.push(&matrix.column(column)[start(face)..][..size], entries, 1);
            }
            if !column_turn.is_identity() {
                column_turn.push(scratch, block, size);
            }
        }
    }
}
