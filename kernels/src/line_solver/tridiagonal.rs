//! Block-tridiagonal systems along a line, one in each lane, which differ only on their diagonals.

use bumpalo::Bump;
use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use super::rows::{CHUNK, Chunk};
use super::tables::Tables;

/// The factors of Thomas's algorithm. A block's unknowns are `[variable][layer]`, and its entries row by row.
#[derive(Debug)]
pub(super) struct Tridiagonal {
    variables: usize,
    /// By element, chunk and entry, the inverse of the pivot.
    inverses: Vec<Chunk>,
    /// By interior face: the rows of the element after it and the columns of the one before, and the reverse.
    lower: Vec<f32>,
    upper: Vec<f32>,
}

/// A matrix in the form of [`Tridiagonal`], the same in all lanes.
pub(super) struct Blocks<'a> {
    pub diagonal: &'a mut [f64],
    pub lower: &'a mut [f64],
    pub upper: &'a mut [f64],
}

impl Tridiagonal {
    pub fn new(tables: &Tables, elements: usize, variables: usize) -> Self {
        let block_size = (variables * tables.layers).pow(2);
        Self {
            variables,
            inverses: vec![Chunk::ZERO; elements * tables.chunks * block_size],
            lower: vec![0.0; (elements - 1) * block_size],
            upper: vec![0.0; (elements - 1) * block_size],
        }
    }

    /// Factorises the blocks plus `shifts`, a row for each layer, on the first variable's diagonal.
    ///
    /// It works in double precision: a pressure that is uniform along a line of thin cells meets only what is
    /// left when their large entries cancel. The matrices are positive definite, and need no pivoting.
    pub fn factorise(&mut self, tables: &Tables, blocks: &Blocks, shifts: &[Chunk], arena: &Bump) {
        for (stored, entries) in [(&mut self.lower, &blocks.lower), (&mut self.upper, &blocks.upper)] {
            stored.iter_mut().zip(entries.iter()).for_each(|(stored, &entry)| *stored = entry as f32);
        }
        dispatch!(|simd| self.eliminate(simd, tables, blocks, shifts, arena));
    }

    #[inline(always)]
    fn eliminate<S: Simd>(
        &mut self,
        simd: S,
        tables: &Tables,
        blocks: &Blocks,
        shifts: &[Chunk],
        arena: &Bump,
    ) {
        let size = self.variables * tables.layers;
        let block_size = size * size;
        let zero = simd.splat_f64s(0.0);
        let [pivot, product] = [(); 2].map(|()| arena.alloc_slice_fill_copy(block_size, zero));
        for first_lane in (0..tables.points()).step_by(S::F64_LANES) {
            let chunk = first_lane / CHUNK;
            let first_lane = first_lane % CHUNK;
            for (element, diagonal) in blocks.diagonal.chunks_exact(block_size).enumerate() {
                if element > 0 {
                    multiply(
                        simd,
                        size,
                        &blocks.lower[(element - 1) * block_size..][..block_size],
                        pivot,
                        product,
                    );
                }
                for (entry, &value) in pivot.iter_mut().zip(diagonal) {
                    *entry = simd.splat_f64s(value);
                }
                if element > 0 {
                    subtract_product(
                        simd,
                        size,
                        product,
                        &blocks.upper[(element - 1) * block_size..][..block_size],
                        pivot,
                    );
                }
                for layer in 0..tables.layers {
                    let shift =
                        &shifts[(element * tables.layers + layer) * tables.chunks + chunk].0[first_lane..];
                    for (entry, &shift) in
                        cast_slice_mut::<_, f64>(&mut pivot[layer * (size + 1)..][..1]).iter_mut().zip(shift)
                    {
                        *entry += f64::from(shift);
                    }
                }
                invert(simd, size, pivot, product);
                let stored =
                    &mut self.inverses[(element * tables.chunks + chunk) * block_size..][..block_size];
                for (stored, entry) in stored.iter_mut().zip(&*pivot) {
                    let entries: &[f64] = cast_slice(std::slice::from_ref(entry));
                    for (stored, &entry) in stored.0[first_lane..][..S::F64_LANES].iter_mut().zip(entries) {
                        *stored = entry as f32;
                    }
                }
            }
        }
    }

    /// Solves in place, for rows by variable and then by layer of the whole line.
    pub fn solve(&self, tables: &Tables, rows: &mut [Chunk]) {
        macro_rules! by_layers {
            ($($layers:literal)*) => {
                match (self.variables, tables.layers) {
                    $((1, $layers) => dispatch!(|simd| {
                        self.substitute::<_, $layers, $layers>(simd, tables.chunks, rows)
                    }),)*
                    $((3, $layers) => dispatch!(|simd| {
                        self.substitute::<_, $layers, { 3 * $layers }>(simd, tables.chunks, rows)
                    }),)*
                    _ => unreachable!("a system has one variable or three, at orders up to 8"),
                }
            };
        }
        by_layers!(1 2 3 4 5 6 7 8 9)
    }

    /// Forward and back substitution, for blocks of `SIZE` unknowns.
    #[inline(always)]
    fn substitute<S: Simd, const LAYERS: usize, const SIZE: usize>(
        &self,
        simd: S,
        chunks: usize,
        rows: &mut [Chunk],
    ) {
        let stride = rows.len() / (SIZE / LAYERS);
        let elements = stride / (LAYERS * chunks);
        let block_size = SIZE * SIZE;
        for chunk in 0..chunks {
            let at = |element: usize, i: usize| {
                i / LAYERS * stride + (element * LAYERS + i % LAYERS) * chunks + chunk
            };
            let inverse =
                |element: usize| &self.inverses[(element * chunks + chunk) * block_size..][..block_size];
            let mut solution = [Chunk::ZERO; SIZE];
            for element in 0..elements {
                let mut known = [Chunk::ZERO; SIZE];
                if element > 0 {
                    known = product(simd, &self.lower[(element - 1) * block_size..][..block_size], &solution);
                }
                for i in 0..SIZE {
                    known[i] = (rows[at(element, i)].on(simd) - known[i].on(simd)).get();
                }
                solution = product(simd, inverse(element), &known);
                for i in 0..SIZE {
                    rows[at(element, i)] = solution[i];
                }
            }
            for element in (0..elements - 1).rev() {
                let known = product(simd, &self.upper[element * block_size..][..block_size], &solution);
                let correction = product(simd, inverse(element), &known);
                for i in 0..SIZE {
                    solution[i] = (rows[at(element, i)].on(simd) - correction[i].on(simd)).get();
                    rows[at(element, i)] = solution[i];
                }
            }
        }
    }
}

impl From<f32> for Chunk {
    #[inline(always)]
    fn from(value: f32) -> Self {
        Self::splat(value)
    }
}

#[inline(always)]
fn product<S: Simd, const SIZE: usize>(
    simd: S,
    matrix: &[impl Into<Chunk> + Copy],
    vector: &[Chunk; SIZE],
) -> [Chunk; SIZE] {
    let mut sums = [Chunk::ZERO; SIZE];
    for (sum, row) in sums.iter_mut().zip(matrix.as_chunks::<SIZE>().0) {
        for column in 0..SIZE {
            *sum = vector[column].mul_add(simd, row[column].into(), *sum);
        }
    }
    sums
}

/// `result = left · right`.
#[inline(always)]
fn multiply<S: Simd>(simd: S, size: usize, left: &[f64], right: &[S::f64s], result: &mut [S::f64s]) {
    result.fill(simd.splat_f64s(0.0));
    for (sums, factors) in result.chunks_exact_mut(size).zip(left.chunks_exact(size)) {
        for (row, &factor) in right.chunks_exact(size).zip(factors) {
            for (sum, &entry) in sums.iter_mut().zip(row) {
                *sum = simd.mul_add_e_f64s(simd.splat_f64s(factor), entry, *sum);
            }
        }
    }
}

/// `result −= left · right`.
#[inline(always)]
fn subtract_product<S: Simd>(simd: S, size: usize, left: &[S::f64s], right: &[f64], result: &mut [S::f64s]) {
    for (sums, factors) in result.chunks_exact_mut(size).zip(left.chunks_exact(size)) {
        for (row, &factor) in right.chunks_exact(size).zip(factors) {
            let factor = simd.neg_f64s(factor);
            for (sum, &entry) in sums.iter_mut().zip(row) {
                *sum = simd.mul_add_e_f64s(factor, simd.splat_f64s(entry), *sum);
            }
        }
    }
}

/// Gauss–Jordan elimination in place, in every lane.
#[inline(always)]
fn invert<S: Simd>(simd: S, size: usize, matrix: &mut [S::f64s], spare: &mut [S::f64s]) {
    let scaled = &mut spare[..size];
    let one = simd.splat_f64s(1.0);
    for pivot in 0..size {
        let row = &mut matrix[pivot * size..][..size];
        let reciprocal = simd.div_f64s(one, std::mem::replace(&mut row[pivot], one));
        for (scaled, &entry) in scaled.iter_mut().zip(&*row) {
            *scaled = simd.mul_f64s(entry, reciprocal);
        }
        for row in matrix.chunks_exact_mut(size) {
            let factor = simd.neg_f64s(std::mem::replace(&mut row[pivot], simd.splat_f64s(0.0)));
            for (entry, &scaled) in row.iter_mut().zip(&*scaled) {
                *entry = simd.mul_add_e_f64s(factor, scaled, *entry);
            }
        }
        matrix[pivot * size..][..size].copy_from_slice(scaled);
    }
}
