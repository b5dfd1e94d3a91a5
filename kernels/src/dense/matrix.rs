//! A scratch matrix whose columns are whole SIMD batches.

use std::ops::Range;

use bumpalo::Bump;

use super::{Columns, Update, add_multiples, multiply};
use crate::simd::{LANES, Lanes, scatter};

/// A column-major matrix in borrowed memory. Columns are padded to whole batches.
#[derive(Debug)]
pub struct Matrix<'a> {
    pub(super) data: &'a mut [Lanes],
    rows: usize,
    columns: usize,
}

impl<'a> Matrix<'a> {
    /// The batches that a matrix of this size fills.
    pub fn size(rows: usize, columns: usize) -> usize {
        rows.div_ceil(LANES) * columns
    }

    /// A matrix over the start of `data`, with the entries that it finds there.
    pub fn over(data: &'a mut [Lanes], rows: usize, columns: usize) -> Self {
        Self { data: &mut data[..Self::size(rows, columns)], rows, columns }
    }

    /// A zero matrix over the start of `data`.
    pub fn zeroed(data: &'a mut [Lanes], rows: usize, columns: usize) -> Self {
        let matrix = Self::over(data, rows, columns);
        matrix.data.fill(Lanes::ZERO);
        matrix
    }

    /// A zero matrix in an arena.
    pub fn new(arena: &'a Bump, rows: usize, columns: usize) -> Self {
        Self::over(Lanes::scratch(arena, Self::size(rows, columns)), rows, columns)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One column's entries.
    #[inline]
    pub fn column(&self, column: usize) -> &[f64] {
        &bytemuck::cast_slice(self.data)[column * self.height() * LANES..][..self.rows]
    }

    /// One column's entries.
    #[inline]
    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        let start = column * self.height() * LANES;
        &mut bytemuck::cast_slice_mut(self.data)[start..][..self.rows]
    }

    /// All columns, with their padding.
    pub(crate) fn entries(&self) -> &[f64] {
        bytemuck::cast_slice(self.data)
    }

    pub(crate) fn entries_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(self.data)
    }

    /// A range of columns as a matrix of its own.
    pub fn window(&mut self, columns: Range<usize>) -> Matrix<'_> {
        let height = self.height();
        Matrix::over(&mut self.data[columns.start * height..columns.end * height], self.rows, columns.len())
    }

    /// Two ranges of columns that do not overlap.
    pub fn windows(&mut self, first: Range<usize>, second: Range<usize>) -> [Matrix<'_>; 2] {
        let (height, rows) = (self.height(), self.rows);
        let ranges = [&first, &second].map(|range| range.start * height..range.end * height);
        let [a, b] = self.data.get_disjoint_mut(ranges).expect("the windows lie apart, inside the matrix");
        [Matrix::over(a, rows, first.len()), Matrix::over(b, rows, second.len())]
    }

    /// Fills this matrix from the top rows of `source`, starting at one of its columns.
    pub fn copy_corner(&mut self, source: &Matrix, first_column: usize) {
        let rows = self.rows;
        for column in 0..self.columns {
            self.column_mut(column).copy_from_slice(&source.column(first_column + column)[..rows]);
        }
    }

    /// `self += factor · other`.
    pub fn add_multiple(&mut self, factor: f64, other: &Matrix) {
        assert!(self.rows == other.rows && self.columns == other.columns);
        add_multiples(bytemuck::cast_slice_mut(self.data), &[(factor, bytemuck::cast_slice(other.data))]);
    }

    /// `self = left · right`.
    pub fn set_product(&mut self, left: &Matrix, right: &Matrix) {
        self.product(Update::Set, left, right);
    }

    /// `self −= left · right`.
    pub fn subtract_product(&mut self, left: &Matrix, right: &Matrix) {
        self.product(Update::Subtract, left, right);
    }

    fn product(&mut self, update: Update, left: &Matrix, right: &Matrix) {
        assert!(self.rows == left.rows && left.columns == right.rows && right.columns == self.columns);
        let factors = Columns { data: bytemuck::cast_slice(right.data), stride: right.height() * LANES };
        multiply(update, self.height(), self.data, left.data, factors);
    }

    /// The batches in a column.
    #[inline]
    pub(super) fn height(&self) -> usize {
        self.rows.div_ceil(LANES)
    }
}

/// One matrix for each lane of a batch, filled a column at a time.
#[derive(Debug)]
pub struct MatrixBatch<'a> {
    data: &'a mut [Lanes],
    rows: usize,
    columns: usize,
}

impl<'a> MatrixBatch<'a> {
    /// Zero matrices in an arena.
    pub fn new(arena: &'a Bump, rows: usize, columns: usize) -> Self {
        Self { data: Lanes::scratch(arena, LANES * Matrix::size(rows, columns)), rows, columns }
    }

    /// Sets a column of every matrix from the start of `entries`.
    pub fn set_column(&mut self, column: usize, entries: &[Lanes]) {
        let stride = self.data.len();
        let storage = bytemuck::cast_slice_mut(&mut self.data[Matrix::size(self.rows, column)..]);
        scatter(&entries[..self.rows], storage, stride, LANES);
    }

    /// One lane's matrix.
    pub fn lane(&mut self, lane: usize) -> Matrix<'_> {
        Matrix::over(&mut self.data[lane * Matrix::size(self.rows, self.columns)..], self.rows, self.columns)
    }
}
