//! The matrices of a batch of elements, whose columns the kernels compute lane by lane.

use std::marker::PhantomData;

use bumpalo::Bump;

use super::short::convert;
use super::{Entry, MatrixOf};
use crate::simd::{LANES, Lanes, scatter};

/// Cache lines between the lanes' matrices, which keep their columns from all falling into one set of the cache.
const SPARE_LINES: usize = 9;

/// One matrix for each lane of a batch, filled a column at a time.
#[derive(Debug)]
pub struct MatrixBatchOf<'a, E> {
    data: &'a mut [Lanes],
    /// One column of each lane in turn, before it is rounded.
    unrounded: &'a mut [f64],
    rows: usize,
    columns: usize,
    entry: PhantomData<E>,
}

/// In double precision.
pub type MatrixBatch<'a> = MatrixBatchOf<'a, f64>;

impl<'a, E: Entry> MatrixBatchOf<'a, E> {
    /// Zero matrices in an arena.
    pub fn new(arena: &'a Bump, rows: usize, columns: usize) -> Self {
        let data = Lanes::scratch(arena, LANES * (MatrixOf::<E>::size(rows, columns) + SPARE_LINES));
        let unrounded = bytemuck::cast_slice_mut(Lanes::scratch(arena, rows));
        Self { data, unrounded, rows, columns, entry: PhantomData }
    }

    /// Sets a column of every matrix from the start of `entries`.
    pub fn set_column(&mut self, column: usize, entries: &[Lanes]) {
        let rows = self.rows;
        let stride = self.data.len() / LANES * E::PER_LINE;
        let first = &mut self.data[MatrixOf::<E>::size(rows, column)..];
        if size_of::<E>() == size_of::<f64>() {
            return scatter(&entries[..rows], bytemuck::cast_slice_mut(first), stride, LANES);
        }
        scatter(&entries[..rows], self.unrounded, rows, LANES);
        let storage: &mut [E] = bytemuck::cast_slice_mut(first);
        dispatch!(|_simd| for lane in 0..LANES {
            convert(&mut storage[lane * stride..][..rows], &self.unrounded[lane * rows..]);
        });
    }

    /// One lane's matrix.
    pub fn lane(&mut self, lane: usize) -> MatrixOf<'_, E> {
        let start = lane * (self.data.len() / LANES);
        MatrixOf::over(&mut self.data[start..], self.rows, self.columns)
    }
}
