//! Rows of numbers in single precision, with a lane for each point or mode of an element's cross-section.

use std::ops::{Add, Div, Mul, Sub};

use bumpalo::Bump;
use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

use crate::dense::Matrix;

/// The lanes that are computed together.
pub const CHUNK: usize = 16;

/// A part of a row. Rows are padded to whole chunks, and no padding ever reaches another lane.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Chunk(pub [f32; CHUNK]);

/// A chunk in registers. Arithmetic on plain arrays would leave the compiler free to vectorise across chunks.
#[derive(Clone, Copy)]
pub(super) struct Loaded<S>(S, Chunk);

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $operator for Loaded<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                let registers: &mut [S::f32s] = cast_slice_mut(&mut self.1.0);
                for (register, &operand) in registers.iter_mut().zip(cast_slice(&other.1.0)) {
                    *register = self.0.$instruction(*register, operand);
                }
                self
            }
        }

        impl<S: Simd> $operator<f32> for Loaded<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Chunk::splat(other).on(self.0))
            }
        }
    )*};
}
operators!(Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);

impl<S> Loaded<S> {
    #[inline(always)]
    pub fn get(self) -> Chunk {
        self.1
    }
}

impl Chunk {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f32) -> Self {
        Self([value; CHUNK])
    }

    #[inline(always)]
    pub fn on<S: Simd>(self, simd: S) -> Loaded<S> {
        Loaded(simd, self)
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, term: Loaded<S>) {
        *self = (self.on(term.0) + term).get();
    }

    /// `self · factor + addend`.
    #[inline(always)]
    pub fn mul_add<S: Simd>(self, simd: S, factor: Self, mut addend: Self) -> Self {
        let left = cast_slice(&self.0);
        let right = cast_slice(&factor.0);
        let sums: &mut [S::f32s] = cast_slice_mut(&mut addend.0);
        for register in 0..CHUNK / S::F32_LANES {
            sums[register] = simd.mul_add_e_f32s(left[register], right[register], sums[register]);
        }
        addend
    }

    /// Zeros that live until the arena is reset.
    #[allow(clippy::mut_from_ref, reason = "an arena never hands out the same memory twice")]
    pub fn scratch(arena: &Bump, length: usize) -> &mut [Self] {
        arena.alloc_slice_fill_copy(length, Self::ZERO)
    }
}

/// The lanes of some rows, end to end.
#[inline(always)]
pub(super) fn lanes(rows: &[Chunk]) -> &[f32] {
    cast_slice(rows)
}

/// The lanes of some rows, end to end.
#[inline(always)]
pub(super) fn lanes_mut(rows: &mut [Chunk]) -> &mut [f32] {
    cast_slice_mut(rows)
}

/// Whether a product replaces its target, or is added to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RowUpdate {
    Set,
    Add,
}

/// A matrix that acts across the lanes of a row.
#[derive(Clone, Debug)]
pub(super) struct SectionMatrix {
    columns: usize,
    /// `[chunk of the result][column]`.
    entries: Vec<Chunk>,
}

impl SectionMatrix {
    /// Zeros, for rows of so many chunks of which `columns` lanes count.
    pub fn new(chunks: usize, columns: usize) -> Self {
        Self { columns, entries: vec![Chunk::ZERO; chunks * columns] }
    }

    /// Sets the first `rows` rows from a function of row and column.
    pub fn fill(&mut self, rows: usize, entry: impl Fn(usize, usize) -> f64) {
        for column in 0..self.columns {
            for row in 0..rows {
                self.entries[row / CHUNK * self.columns + column].0[row % CHUNK] = entry(row, column) as f32;
            }
        }
    }

    /// Sets it to a multiple of a matrix.
    pub fn set(&mut self, factor: f64, matrix: &Matrix) {
        for column in 0..self.columns {
            for (chunk, values) in matrix.column(column).chunks(CHUNK).enumerate() {
                for (entry, value) in self.entries[chunk * self.columns + column].0.iter_mut().zip(values) {
                    *entry = (factor * value) as f32;
                }
            }
        }
    }

    pub fn entry(&self, row: usize, column: usize) -> f64 {
        self.entries[row / CHUNK * self.columns + column].0[row % CHUNK].into()
    }

    /// Multiplies each row of `input`.
    pub fn apply(&self, input: &[Chunk], update: RowUpdate, output: &mut [Chunk]) {
        dispatch!(|simd| self.apply_with(simd, input, update, output));
    }

    #[inline(always)]
    fn apply_with<S: Simd>(&self, simd: S, input: &[Chunk], update: RowUpdate, output: &mut [Chunk]) {
        let chunks = self.entries.len() / self.columns;
        let mut done = 0;
        while done < input.len() {
            let input = &input[done..];
            let output = &mut output[done..];
            // Eight registers of sums hide the latency of a multiplication.
            done += if S::F32_LANES == CHUNK && input.len() >= 8 * chunks {
                self.tile::<S, 8>(simd, chunks, input, update, output)
            } else if input.len() >= 4 * chunks {
                self.tile::<S, 4>(simd, chunks, input, update, output)
            } else {
                self.tile::<S, 1>(simd, chunks, input, update, output)
            };
        }
    }

    /// Multiplies the first `ROWS` rows, and says how many chunks those were.
    #[inline(always)]
    fn tile<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        chunks: usize,
        input: &[Chunk],
        update: RowUpdate,
        output: &mut [Chunk],
    ) -> usize {
        let columns = self.columns;
        let factors = crate::array!(row in ROWS => &lanes(&input[row * chunks..])[..columns]);
        for chunk in 0..chunks {
            let entries = &self.entries[chunk * columns..][..columns];
            let mut sums = [Chunk::ZERO; ROWS];
            if update == RowUpdate::Add {
                sums = crate::array!(row in ROWS => output[row * chunks + chunk]);
            }
            for column in 0..columns {
                for row in 0..ROWS {
                    sums[row] = entries[column].mul_add(simd, Chunk::splat(factors[row][column]), sums[row]);
                }
            }
            for row in 0..ROWS {
                output[row * chunks + chunk] = sums[row];
            }
        }
        ROWS * chunks
    }
}
