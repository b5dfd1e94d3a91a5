//! The tasks that condense the elements, and hand each face its rows of the result.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use schurflow_kernels::dense::{Entry, FrontStore, Precision};
use schurflow_kernels::geometry::Batch;
use schurflow_runtime::{Data, GraphBuilder, Task};

use super::Hdg;
use super::condensation::{Condenser, Interior};
use super::local_operators::LocalOperators;
use super::sizes::LocalSizes;
use crate::linear::Vector;
use crate::space::domain::Domain;
use crate::space::visit::KernelInput;

/// One patch's task.
struct PatchCondensation {
    domain: Arc<Domain>,
    patch: usize,
    state: KernelInput,
    side_rows: Vector,
    /// Absent if the interiors are held fixed.
    operators: Option<LocalOperators>,
}

impl Hdg {
    /// Adds the tasks that fill the sides' rows, and the local operators unless the interiors are fixed.
    pub(super) fn record_condensation(&self, graph: &mut GraphBuilder, interior: Interior) {
        let operators = (interior == Interior::Eliminated).then(|| self.local_operators().clone());
        let precision = operators.as_ref().map_or(Precision::Single, |operators| operators.arithmetic);
        for patch in 0..self.domain.layout.patches {
            let condensation = PatchCondensation {
                domain: self.domain.clone(),
                patch,
                state: self.state.clone(),
                side_rows: self.side_rows.clone(),
                operators: operators.clone(),
            };
            let task = self.domain.task(graph, "Jacobian", patch, Some(&self.state));
            task.writes(&self.side_rows.part(patch)).writes_all(condensation.factors()).run(move |task| {
                match precision {
                    Precision::Half | Precision::Single => condensation.run::<f32>(task),
                    Precision::Double => condensation.run::<f64>(task),
                }
            });
        }
    }
}

impl PatchCondensation {
    fn factors(&self) -> Option<&Data<FrontStore>> {
        self.operators.as_ref().map(|operators| &operators.factors[self.patch])
    }

    fn run<E: Entry>(&self, task: &Task) {
        let sizes = LocalSizes::new(&self.domain, self.patch);
        let interior = if self.operators.is_some() { Interior::Eliminated } else { Interior::Fixed };
        let mut condenser = Condenser::<E>::new(&self.domain, self.patch, interior, task.arena());
        let mut factors = self.factors().map(|factors| task.write(factors));
        let mut rows = task.write(&self.side_rows.patches()[self.patch]);
        let element_rows = sizes.faces * self.side_rows.size(self.patch);
        let matrix = task.arena().alloc_slice_fill_copy(sizes.traces.pow(2), 0.0);
        let scratch = task.arena().alloc_slice_fill_copy(sizes.side.pow(2), 0.0);

        self.domain.visit_state(task, self.patch, &self.state, &mut |kernel, visit| {
            // [A B; C D] of each element of the batch.
            condenser.linearise(kernel, &visit);
            task.phase("condensation", || {
                for (lane, element) in visit.elements.clone().enumerate() {
                    // D ← D − CA⁻¹B, keeping the factors of A, B and C for the local solves.
                    if let Some((operators, factors)) = self.operators.as_ref().zip(factors.as_mut()) {
                        condenser.condense(lane, factors, operators.front_of(element));
                    }

                    // Each face gets its rows of D, which its owner adds to those of the other side.
                    condenser.trace_matrix(lane, matrix);
                    let rows = &mut rows[element * element_rows..][..element_rows];
                    self.write_sides(visit.batch, lane, matrix, rows, scratch);
                }
            });
        });
        if interior == Interior::Eliminated {
            self.domain.problem.condensations.fetch_add(sizes.elements as u64, Ordering::Relaxed);
        }
    }

    /// Cuts an element's trace matrix into its sides' rows, in the frames of the traces. Each side has room for a
    /// block of the largest size for each face, which holds its columns without gaps.
    fn write_sides(
        &self,
        batch: &Batch,
        lane: usize,
        matrix: &[f64],
        sides: &mut [f64],
        scratch: &mut [f64],
    ) {
        let sizes = LocalSizes::new(&self.domain, self.patch);
        let frame = |face: usize| {
            let across = batch.across(lane, face)?;
            Some(self.domain.scheme.trace_frame(batch.shape.face_shape(face), Some(across)))
        };
        let among_traces = |face: usize| {
            let among_all = sizes.trace(face);
            among_all.start - sizes.interior..among_all.end - sizes.interior
        };
        for (face, side) in sides.chunks_exact_mut(self.side_rows.size(self.patch)).enumerate() {
            let Some(row_frame) = frame(face) else { continue };
            let rows = among_traces(face);
            for (other, block) in (0..sizes.faces).zip(side.chunks_exact_mut(sizes.side * sizes.side)) {
                let Some(column_frame) = frame(other) else { continue };
                let columns = among_traces(other);
                let block = &mut block[..rows.len() * columns.len()];
                let scratch = &mut scratch[..block.len()];
                let with_new_rows = if column_frame.is_identity() { &mut *block } else { &mut *scratch };
                for (column, entries) in columns.zip(with_new_rows.chunks_exact_mut(rows.len())) {
                    row_frame.push(&matrix[column * sizes.traces..][rows.clone()], entries, 1);
                }
                if !column_frame.is_identity() {
                    column_frame.push(scratch, block, rows.len());
                }
            }
        }
    }
}
