//! Gauss–Jordan elimination in place: the inverse of a block, and static condensation.

use std::ops::Range;

use bumpalo::Bump;

use super::{Columns, Matrix, Update, multiply};
use crate::simd::Lanes;

/// The diagonal entry stays the pivot while it is at least this fraction of the best one. Row swaps run
/// against the storage order, and element blocks rarely need them.
const PIVOT_THRESHOLD: f64 = 0.02;

/// Scratch for eliminations up to one size.
#[derive(Debug)]
pub struct Eliminator<'a> {
    pivot_rows: &'a mut [f64],
    row_weights: &'a mut [f64],
    swaps: &'a mut [usize],
    weights: &'a [f64],
}

impl<'a> Eliminator<'a> {
    /// For up to `count` unknowns of matrices with up to `columns` columns. Repeated down the rows, `weights`
    /// make the equations comparable in size.
    pub fn new(arena: &'a Bump, count: usize, columns: usize, weights: &'a [f64]) -> Self {
        Self {
            pivot_rows: arena.alloc_slice_fill_copy(count * count.div_ceil(2).max(columns - count), 0.0),
            row_weights: arena.alloc_slice_fill_copy(count, 0.0),
            swaps: arena.alloc_slice_fill_copy(count, 0),
            weights,
        }
    }

    /// Turns `[A B; C D]`, where `A` has `count` rows, into `[A⁻¹, A⁻¹B; −CA⁻¹, D − CA⁻¹B]`. A singular
    /// `A` leaves entries that are not finite, which the iteration that uses them notices.
    pub fn eliminate(&mut self, matrix: &mut Matrix, count: usize) {
        for (target, weight) in self.row_weights[..count].iter_mut().zip(self.weights.iter().cycle()) {
            *target = *weight;
        }
        self.halve(matrix, 0..count, count);
        self.carry(matrix, 0..count, count..matrix.columns());
        // Swapping rows of a matrix swaps columns of its inverse.
        for (column, &other) in self.swaps[..count].iter().enumerate().rev() {
            if other != column {
                let [first, second] = matrix.windows(column..column + 1, other..other + 1);
                first.data.swap_with_slice(second.data);
            }
        }
    }

    /// Eliminates within a range of columns. The recursion turns nearly all the work into matrix products.
    fn halve(&mut self, matrix: &mut Matrix, pivots: Range<usize>, count: usize) {
        if pivots.len() == 1 {
            return self.pivot(matrix, pivots.start, count);
        }
        // Multiples of the product's tile width leave it no ragged columns.
        let half = pivots.len() / 2;
        let middle = pivots.start + if half >= 6 { half - half % 6 } else { half };
        let (left, right) = (pivots.start..middle, middle..pivots.end);
        self.halve(matrix, left.clone(), count);
        self.carry(matrix, left.clone(), right.clone());
        self.halve(matrix, right.clone(), count);
        self.carry(matrix, right, left);
    }

    fn pivot(&mut self, matrix: &mut Matrix, index: usize, count: usize) {
        let (column, weights) = (&matrix.column(index)[index..count], &self.row_weights[index..count]);
        let size = |row: usize| (column[row] * weights[row]).abs();
        let limit = size(0) / PIVOT_THRESHOLD;
        let outgrown = dispatch!(|_simd| column
            .iter()
            .zip(weights)
            .fold(false, |any, (x, w)| any | ((x * w).abs() > limit)));
        let best =
            if outgrown { (0..column.len()).max_by(|&a, &b| size(a).total_cmp(&size(b))) } else { None };
        let other = index + best.unwrap_or(0);
        self.swaps[index] = other;
        if other != index {
            self.row_weights.swap(index, other);
            (0..matrix.columns()).for_each(|column| matrix.column_mut(column).swap(index, other));
        }
        let reciprocal = matrix.column(index)[index].recip();
        let column = matrix.window(index..index + 1).data;
        dispatch!(|_simd| for lanes in column.iter_mut() {
            *lanes = *lanes * Lanes::splat(-reciprocal);
        });
        matrix.column_mut(index)[index] = reciprocal;
    }

    /// Applies the row operations that the columns `pivots` record to the columns `targets`.
    fn carry(&mut self, matrix: &mut Matrix, pivots: Range<usize>, targets: Range<usize>) {
        let (height, stride) = (matrix.height(), pivots.len());
        let [operations, mut result] = matrix.windows(pivots.clone(), targets);
        for column in 0..result.columns() {
            let rows = &mut result.column_mut(column)[pivots.clone()];
            for (saved, entry) in self.pivot_rows[column * stride..][..stride].iter_mut().zip(rows) {
                *saved = std::mem::take(entry);
            }
        }
        multiply(
            Update::Add,
            height,
            result.data,
            operations.data,
            Columns { data: self.pivot_rows, stride },
        );
    }
}
