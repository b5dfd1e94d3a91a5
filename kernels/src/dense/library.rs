//! What faer does for us: the products of large tiles, and the dense solves outside the hot kernels.
//!
//! Nothing here is generic to its callers, so faer is compiled once, with this crate's optimisation.

use std::mem::MaybeUninit;

use bumpalo::Bump;
use faer::dyn_stack::{MemStack, StackReq};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::{Entry, Matrix, MatrixOf, Update};

/// An [`Entry`] whose large matrices faer multiplies.
pub trait TileEntry: Entry {
    /// Updates `result` with `left · right`. It packs its factors, which pays only if all three are large.
    fn multiply_packed(
        update: Update,
        result: &mut MatrixOf<Self>,
        left: &MatrixOf<Self>,
        right: &MatrixOf<Self>,
    );
}

macro_rules! tile_entry {
    ($number:ty) => {
        impl TileEntry for $number {
            fn multiply_packed(
                update: Update,
                result: &mut MatrixOf<Self>,
                left: &MatrixOf<Self>,
                right: &MatrixOf<Self>,
            ) {
                let (accumulation, factor) = match update {
                    Update::Set => (Accum::Replace, 1.0),
                    Update::Add => (Accum::Add, 1.0),
                    Update::Subtract => (Accum::Add, -1.0),
                };
                matmul(result.view_mut(), accumulation, left.view(), right.view(), factor, Par::Seq);
            }
        }
    };
}
tile_entry!(f32);
tile_entry!(f64);

impl<E: Entry> MatrixOf<'_, E> {
    fn view(&self) -> MatRef<'_, E> {
        let entries = bytemuck::cast_slice(self.data);
        MatRef::from_column_major_slice_with_stride(
            entries,
            self.rows(),
            self.columns(),
            self.stride * E::PER_LINE,
        )
    }

    fn view_mut(&mut self) -> MatMut<'_, E> {
        let rows = self.rows();
        let columns = self.columns();
        let stride = self.stride * E::PER_LINE;
        MatMut::from_column_major_slice_with_stride_mut(
            bytemuck::cast_slice_mut(self.data),
            rows,
            columns,
            stride,
        )
    }
}

impl Matrix<'_> {
    /// In `[A B]`, where `A` is square, replaces `B` by `A⁻¹B` and `A` by its LU factors. A singular `A` leaves
    /// entries that are not finite.
    pub fn solve_augmented(&mut self, arena: &Bump) {
        let size = self.rows();
        let (mut square, right_sides) = self.view_mut().split_at_col_mut(size);
        let scratch = StackReq::any_of(&[
            factor::lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default()),
            solve::solve_in_place_scratch::<usize, f64>(size, right_sides.ncols(), Par::Seq),
        ]);
        let scratch = arena.alloc_slice_fill_copy(scratch.unaligned_bytes_required(), MaybeUninit::uninit());
        let stack = MemStack::new(scratch);
        let forward = arena.alloc_slice_fill_copy(size, 0_usize);
        let inverse = arena.alloc_slice_fill_copy(size, 0_usize);
        let (_, rows) =
            factor::lu_in_place(square.rb_mut(), forward, inverse, Par::Seq, stack, Default::default());
        solve::solve_in_place(square.rb(), square.rb(), rows, right_sides, Par::Seq, stack);
    }
}

/// An upper triangular matrix that gains a column at a time. Each solve is with as many columns as it has values.
#[derive(Clone, Debug)]
pub struct UpperTriangle(Mat<f64>);

impl UpperTriangle {
    /// Zeros, with room for so many columns.
    pub fn new(capacity: usize) -> Self {
        Self(Mat::zeros(capacity, capacity))
    }

    /// One column, down to the diagonal.
    pub fn column(&self, column: usize) -> &[f64] {
        &self.0.col_as_slice(column)[..=column]
    }

    /// One column, down to the diagonal.
    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.0.col_as_slice_mut(column)[..=column]
    }

    /// Replaces `values` by `U⁻¹ values`.
    pub fn solve(&self, values: &mut [f64]) {
        let size = values.len();
        let values = MatMut::from_column_major_slice_mut(values, size, 1);
        solve_upper_triangular_in_place(self.0.submatrix(0, 0, size, size), values, Par::Seq);
    }

    /// Replaces `values` by `U⁻ᵀ values`.
    pub fn solve_transposed(&self, values: &mut [f64]) {
        let size = values.len();
        let values = MatMut::from_column_major_slice_mut(values, size, 1);
        solve_lower_triangular_in_place(self.0.submatrix(0, 0, size, size).transpose(), values, Par::Seq);
    }
}
