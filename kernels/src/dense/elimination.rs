//! Gauss–Jordan elimination in place: the inverse of a block, and one panel of an LU factorisation.

use std::ops::Range;

use bumpalo::Bump;
use pulp::Simd;

use super::precision::Register;
use super::product::multiply_matrices;
use super::short::{clear, convert};
use super::{Columns, Entry, MatrixOf, Update};
use crate::simd::{AnyLanes, Lanes};

/// The diagonal entry stays the pivot while it is at least this fraction of the best one. Row swaps run
/// against the storage order, and element blocks rarely need them.
const PIVOT_THRESHOLD: f64 = 0.02;

/// Up to this many pivots are taken one at a time, and more through matrix products.
const UNBLOCKED: usize = 8;

/// Scratch for eliminations up to one size, in either precision.
#[derive(Debug)]
pub struct Eliminator<'a> {
    /// A copy of the rows that are being eliminated with.
    pivot_rows: &'a mut [Lanes],
    /// By row, its weight as a candidate for a pivot: zero once it has been one, or if it may not be.
    candidates: &'a mut [Lanes],
    /// By pivot, the row that it came from.
    swaps: &'a mut [u32],
    weights: &'a [f64],
}

/// An elimination under way.
struct Pivoting<'a, E> {
    pivot_rows: &'a mut [E],
    candidates: &'a mut [E],
    swaps: &'a mut [u32],
}

impl<'a> Eliminator<'a> {
    /// For up to `count` unknowns of matrices with up to `columns` columns. Repeated down the rows, `weights`
    /// make the equations comparable in size.
    pub fn new(arena: &'a Bump, count: usize, columns: usize, weights: &'a [f64]) -> Self {
        Self::for_panels(arena, count, count, columns, weights)
    }

    /// The same, for unknowns that are eliminated up to `width` at a time.
    pub(super) fn for_panels(
        arena: &'a Bump,
        count: usize,
        width: usize,
        columns: usize,
        weights: &'a [f64],
    ) -> Self {
        let lines = |entries: usize| Lanes::scratch(arena, entries.div_ceil(f64::PER_LINE));
        Self {
            pivot_rows: lines(width * columns),
            candidates: lines(count),
            swaps: arena.alloc_slice_fill_copy(width, 0),
            weights,
        }
    }

    /// Turns `[A B; C D]`, where `A` has `count` rows, into `[A⁻¹, A⁻¹B; −CA⁻¹, D − CA⁻¹B]`. A singular
    /// `A` leaves entries that are not finite, which the iteration that uses them notices.
    pub fn eliminate<E: Entry>(&mut self, matrix: &mut MatrixOf<E>, count: usize) {
        self.begin::<E>(count);
        let swaps = self.eliminate_panel(matrix, 0..count, count);
        // Swapping rows of a matrix swaps columns of its inverse.
        for (column, other) in swaps.iter().map(|&row| row as usize).enumerate().rev() {
            if other != column {
                let [first, second] = matrix.windows(column..column + 1, other..other + 1);
                first.data.swap_with_slice(second.data);
            }
        }
    }

    /// Makes the first `count` rows the candidates for pivots.
    pub(super) fn begin<E: Entry>(&mut self, count: usize) {
        let candidates: &mut [E] = bytemuck::cast_slice_mut(self.candidates);
        for (candidate, weight) in candidates[..count].iter_mut().zip(self.weights.iter().cycle()) {
            *candidate = E::narrow(*weight);
        }
        candidates[count..count.next_multiple_of(E::PER_LINE)].fill(E::default());
    }

    /// Eliminates a `panel` of the `count` unknowns, in the `trailing` matrix that starts with it. The result is
    /// that of [`Self::eliminate`] on rows that were swapped in turn with the rows returned.
    pub(super) fn eliminate_panel<E: Entry>(
        &mut self,
        trailing: &mut MatrixOf<E>,
        panel: Range<usize>,
        count: usize,
    ) -> &[u32] {
        let candidates: &mut [E] = bytemuck::cast_slice_mut(self.candidates);
        let mut pivoting = Pivoting {
            pivot_rows: bytemuck::cast_slice_mut(self.pivot_rows),
            candidates: &mut candidates[panel.start..count.next_multiple_of(E::PER_LINE)],
            swaps: self.swaps,
        };
        pivoting.eliminate_columns(trailing, 0..panel.len());
        pivoting.apply_row_operations(trailing, 0..panel.len(), panel.len()..trailing.columns());
        &self.swaps[..panel.len()]
    }
}

impl<E: Entry> Pivoting<'_, E> {
    /// Eliminates within a range of columns. The recursion turns nearly all the work into matrix products.
    fn eliminate_columns(&mut self, matrix: &mut MatrixOf<E>, pivots: Range<usize>) {
        if pivots.len() <= UNBLOCKED {
            return dispatch!(|simd| for pivot in pivots.clone() {
                self.choose_pivot(matrix, pivot);
                eliminate_one(simd, matrix, pivot, pivots.clone());
            });
        }
        let middle = pivots.start + (pivots.len() / 2).next_multiple_of(4);
        let left = pivots.start..middle;
        let right = middle..pivots.end;
        self.eliminate_columns(matrix, left.clone());
        self.apply_row_operations(matrix, left.clone(), right.clone());
        self.eliminate_columns(matrix, right.clone());
        self.apply_row_operations(matrix, right, left);
    }

    /// Brings a better row to the diagonal, if the one there is too small.
    #[inline(always)]
    fn choose_pivot(&mut self, matrix: &mut MatrixOf<E>, pivot: usize) {
        let column: &[E] = bytemuck::cast_slice(&matrix.data[pivot * matrix.stride..]);
        let limit = (column[pivot] * self.candidates[pivot]).magnitude() * E::narrow(1.0 / PIVOT_THRESHOLD);
        let mut larger = 0;
        for (entries, weights) in
            column.chunks_exact(E::PER_LINE).zip(self.candidates.chunks_exact(E::PER_LINE))
        {
            for i in 0..E::PER_LINE {
                larger |= u32::from((entries[i] * weights[i]).magnitude() > limit);
            }
        }
        self.swaps[pivot] = pivot as u32;
        if larger != 0 {
            self.swap_in_largest(matrix, pivot);
        }
        self.candidates[pivot] = E::default();
    }

    #[cold]
    fn swap_in_largest(&mut self, matrix: &mut MatrixOf<E>, pivot: usize) {
        let size = |row: usize| (matrix.column(pivot)[row] * self.candidates[row]).magnitude().widen();
        let rows = pivot..self.candidates.len().min(matrix.rows());
        let best = rows.filter(|&row| size(row) > 0.0).max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let best = best.unwrap_or(pivot);
        self.swaps[pivot] = best as u32;
        self.candidates.swap(pivot, best);
        (0..matrix.columns()).for_each(|column| matrix.column_mut(column).swap(pivot, best));
    }

    /// Applies the row operations that the columns `pivots` record to the columns `targets`.
    fn apply_row_operations(
        &mut self,
        matrix: &mut MatrixOf<E>,
        pivots: Range<usize>,
        targets: Range<usize>,
    ) {
        let stride = pivots.len();
        let [operations, mut result] = matrix.windows(pivots.clone(), targets);
        dispatch!(|_simd| for column in 0..result.columns() {
            let rows = &mut result.column_mut(column)[pivots.clone()];
            convert(&mut self.pivot_rows[column * stride..][..stride], rows);
            clear(rows);
        });
        multiply_matrices(Update::Add, &mut result, &operations, Columns { data: self.pivot_rows, stride });
    }
}

/// One step of Gauss–Jordan, within some columns. The pivot's own column comes to record the row operations.
#[inline(always)]
fn eliminate_one<S: Simd, E: Entry>(simd: S, matrix: &mut MatrixOf<E>, pivot: usize, columns: Range<usize>) {
    let height = matrix.height();
    let reciprocal = E::narrow(matrix.column(pivot)[pivot].widen().recip());
    let scale = E::Lanes::broadcast(simd, reciprocal * E::narrow(-1.0));
    for entries in bytemuck::cast_slice_mut(&mut matrix.data[pivot * matrix.stride..][..height]) {
        *entries = E::Lanes::product(simd, *entries, scale);
    }
    for column in columns {
        if column == pivot {
            continue;
        }
        let [multipliers, mut target] = matrix.windows(pivot..pivot + 1, column..column + 1);
        let entry = target.column(0)[pivot];
        let factor = E::Lanes::broadcast(simd, entry);
        let multipliers: &[Register<E, S>] = bytemuck::cast_slice(&multipliers.data[..height]);
        for (sum, multiplier) in
            bytemuck::cast_slice_mut(&mut target.data[..height]).iter_mut().zip(multipliers)
        {
            *sum = E::Lanes::multiply_add(simd, [*multiplier, factor, *sum]);
        }
        target.column_mut(0)[pivot] = entry * reciprocal;
    }
    matrix.column_mut(pivot)[pivot] = reciprocal;
}
