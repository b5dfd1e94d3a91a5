//! Matrices kept for many products, laid out to be streamed from memory.
//!
//! A matrix is cut into bands of [`BAND`] rows. Each is column-major without padding, so a product keeps a
//! band's sums in registers and reads every byte once, in order.

use std::ops::Range;

use bytemuck::Zeroable;
use pulp::Simd;

use super::precision::{Numbers, Register, with_numbers};
use super::short::{add_converted, convert};
use super::{Columns, Entry, MatrixOf, Number, Precision};
use crate::simd::{AnyLanes, Lanes};

const BAND: usize = 64;

/// Products load whole registers, which may reach this far past a column's end; those lanes are discarded.
const OVERHANG: usize = 16;

/// Far enough ahead to span the work between the products of two block rows.
const PREFETCH_BYTES: usize = 8192;

/// Where one matrix lies in a [`Store`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// The position of its first entry.
    pub offset: usize,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
}

/// Memory for a sequence of matrices.
#[derive(Debug)]
pub struct Store(pub(super) Numbers);

impl Extent {
    /// The position after its last entry.
    pub fn end(&self) -> usize {
        self.offset + self.rows * self.columns
    }

    /// The bands that hold its first rows.
    #[inline(always)]
    fn bands(self, rows: usize) -> impl Iterator<Item = Band> {
        (0..rows.div_ceil(BAND)).map(move |band| {
            let top = band * BAND;
            Band { top, height: BAND.min(self.rows - top), offset: self.offset + top * self.columns }
        })
    }
}

#[derive(Clone, Copy)]
struct Band {
    top: usize,
    height: usize,
    offset: usize,
}

impl Band {
    /// The positions of one column's entries.
    #[inline(always)]
    fn column(self, column: usize) -> Range<usize> {
        let start = self.offset + column * self.height;
        start..start + self.height
    }
}

impl Store {
    /// Room for `length` entries. The calling thread touches them first, which places them near it.
    pub fn new(precision: Precision, length: usize) -> Self {
        Self(Numbers::new(precision, length + OVERHANG))
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.0.bytes()
    }

    /// Sets some of a stored matrix's columns from the top rows of those of `source`, starting at `first_column`.
    pub fn write<E: Entry>(
        &mut self,
        extent: Extent,
        columns: Range<usize>,
        source: &MatrixOf<E>,
        first_column: usize,
    ) {
        with_numbers!(&mut self.0, entries => dispatch!(|_simd| for band in extent.bands(extent.rows) {
            for (from, to) in (first_column..).zip(columns.clone()) {
                convert(&mut entries[band.column(to)], &source.column(from)[band.top..]);
            }
        }));
    }

    /// Fills `target` from the top rows of a stored matrix, starting at one of its columns.
    pub fn read<E: Entry>(&self, extent: Extent, first_column: usize, target: &mut MatrixOf<E>) {
        with_numbers!(&self.0, entries => dispatch!(|_simd| for band in extent.bands(target.rows()) {
            let rows = band.top..target.rows().min(band.top + band.height);
            for column in 0..target.columns() {
                convert(&mut target.column_mut(column)[rows.clone()], &entries[band.column(first_column + column)]);
            }
        }));
    }

    /// Adds columns of a stored matrix, from `first_column` on, to those of `target` from its row `top` down.
    pub fn add_to<E: Entry>(
        &self,
        extent: Extent,
        first_column: usize,
        target: &mut MatrixOf<E>,
        top: usize,
    ) {
        with_numbers!(&self.0, entries => dispatch!(|_simd| for band in extent.bands(extent.rows) {
            for column in 0..target.columns() {
                let sums = &mut target.column_mut(column)[top + band.top..][..band.height];
                add_converted(sums, &entries[band.column(first_column + column)]);
            }
        }));
    }

    /// `result += factor · matrix · x`, where `x` is the `pieces` end to end. `scratch` is as long as `x`.
    pub fn add_product(
        &self,
        extent: Extent,
        pieces: &[&[f64]],
        factor: f64,
        result: &mut [f64],
        scratch: &mut [f64],
    ) {
        with_numbers!(&self.0, entries => dispatch!(|simd| {
            let x = &mut bytemuck::cast_slice_mut(scratch)[..extent.columns];
            let mut filled = 0;
            for piece in pieces {
                convert(&mut x[filled..filled + piece.len()], piece);
                filled += piece.len();
            }
            assert_eq!(filled, extent.columns);
            product(simd, entries, extent, x, factor, result);
        }));
    }
}

/// Asks for memory that a product will soon reach. The processor's own prefetcher stops at every page.
#[inline(always)]
fn prefetch<E>(entry: &E) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and every x86-64 processor has the instruction.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(entry).cast::<i8>().wrapping_add(PREFETCH_BYTES));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (entry, PREFETCH_BYTES);
}

/// `result += factor · matrix · x`.
#[inline(always)]
pub(super) fn product<S: Simd, N: Number>(
    simd: S,
    entries: &[N],
    extent: Extent,
    x: &[N::Entry],
    factor: f64,
    result: &mut [f64],
) {
    // Such a matrix takes no room, so its lower rows may lie beyond the store's end.
    if extent.columns == 0 {
        return;
    }
    let width = size_of::<Register<N::Entry, S>>() / size_of::<N::Entry>();
    for Band { top, height, offset } in extent.bands(extent.rows) {
        let mut done = 0;
        while done < height {
            let columns = Columns { data: &entries[offset + done..], stride: height };
            let result = &mut result[top + done..top + height];
            done += match (height - done).div_ceil(width) {
                1 => strip::<S, N, N::Entry, 1, 4>(simd, columns, x, factor, result),
                2 => strip::<S, N, N::Entry, 2, 2>(simd, columns, x, factor, result),
                3 => strip::<S, N, N::Entry, 3, 2>(simd, columns, x, factor, result),
                8.. => strip::<S, N, N::Entry, 8, 1>(simd, columns, x, factor, result),
                _ => strip::<S, N, N::Entry, 4, 2>(simd, columns, x, factor, result),
            };
        }
    }
}

/// Multiplies the top `REGISTERS` registers of a band's columns, and says how many rows that was. Columns go
/// in rotation to several `SETS` of sums, or each addition would wait for the one before.
#[inline(always)]
fn strip<S: Simd, N: Number, E: Entry, const REGISTERS: usize, const SETS: usize>(
    simd: S,
    Columns { data, stride }: Columns<N>,
    x: &[E],
    factor: f64,
    result: &mut [f64],
) -> usize {
    let width = size_of::<Register<E, S>>() / size_of::<E>();
    let per_line = size_of::<Lanes>() / size_of::<N>();
    assert!(x.is_empty() || (x.len() - 1) * stride + REGISTERS * width <= data.len());
    let mut sums = [[Register::<E, S>::zeroed(); REGISTERS]; SETS];
    macro_rules! add_column {
        ($set:expr, $column:expr) => {
            // SAFETY: the column is one of those of `x`, and the last of them was just seen to lie in the data.
            let column = unsafe { data.get_unchecked($column * stride..$column * stride + REGISTERS * width) };
            let factor = E::Lanes::broadcast(simd, x[$column]);
            for i in 0..REGISTERS {
                if (($set * REGISTERS + i) * width).is_multiple_of(per_line) || (REGISTERS > 1 && i == 0) {
                    prefetch(&column[i * width]);
                }
                let mut register = Register::<E, S>::zeroed();
                let lanes: &mut [E] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut register));
                for lane in 0..width {
                    lanes[lane] = E::narrow(column[i * width + lane].widen());
                }
                sums[$set][i] = E::Lanes::multiply_add(simd, [register, factor, sums[$set][i]]);
            }
        };
    }
    for round in 0..x.len() / SETS {
        for set in 0..SETS {
            add_column!(set, round * SETS + set);
        }
    }
    for column in x.len() - x.len() % SETS..x.len() {
        add_column!(0, column);
    }
    let mut total = sums[0];
    for i in 0..REGISTERS {
        for set in 1..SETS {
            total[i] = E::Lanes::sum(simd, sums[set][i], total[i]);
        }
        total[i] = E::Lanes::product(simd, total[i], E::Lanes::broadcast(simd, E::narrow(factor)));
    }
    let rows = result.len().min(REGISTERS * width);
    add_converted(&mut result[..rows], bytemuck::cast_slice::<_, E>(&total));
    REGISTERS * width
}
