//! The matrix product behind condensation, factorisation and the operators of simplices.

use bytemuck::Pod;
use pulp::Simd;

use super::{Entry, MatrixOf};
use crate::simd::{AnyLanes, Lanes};

/// What to do with a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    /// It replaces what was there.
    Set,
    /// It is added to that.
    Add,
    /// It is subtracted from that.
    Subtract,
}

/// Plain numbers in columns that start `stride` apart.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a, Scalar = f64> {
    pub data: &'a [Scalar],
    pub stride: usize,
}

/// Updates `result` with `left · right`. Both `result` and `left` have columns of `height` batches, and
/// their lengths give the other two dimensions.
pub(crate) fn multiply<L: AnyLanes>(
    update: Update,
    height: usize,
    result: &mut [L],
    left: &[L],
    right: Columns<L::Scalar>,
) {
    if height > 0 {
        let size = ProductSize {
            height,
            stride: height,
            columns: result.len() / height,
            depth: left.len() / height,
        };
        dispatch!(L, |simd| by_columns::<_, L, L>(simd, update, size, result, left, right));
    }
}

/// Updates `result` with `left · right`, where `result` and `left` have the same rows and the same stride.
pub(super) fn multiply_matrices<E: Entry>(
    update: Update,
    result: &mut MatrixOf<E>,
    left: &MatrixOf<E>,
    right: Columns<E>,
) {
    assert!(result.rows() == left.rows() && result.stride == left.stride);
    let size = ProductSize {
        height: left.height(),
        stride: left.stride,
        columns: result.columns(),
        depth: left.columns(),
    };
    dispatch!(|simd| by_columns::<_, E::Lanes, Lanes>(simd, update, size, result.data, left.data, right));
}

#[derive(Clone, Copy)]
struct ProductSize {
    /// Of a column of the result or of the left factor, and from the start of one to that of the next.
    height: usize,
    stride: usize,
    columns: usize,
    depth: usize,
}

/// `size` counts rows in `Unit`s, each of which is a whole number of registers.
#[inline(always)]
fn by_columns<S: Simd, L: AnyLanes, Unit: Pod>(
    simd: S,
    update: Update,
    size: ProductSize,
    result: &mut [Unit],
    left: &[Unit],
    right: Columns<L::Scalar>,
) {
    let registers = size_of::<Unit>() / size_of::<L::Register<S>>();
    let mut product = TiledProduct::<S, L> {
        simd,
        update,
        height: size.height * registers,
        stride: size.stride * registers,
        depth: size.depth,
        result: bytemuck::cast_slice_mut(result),
        left: bytemuck::cast_slice(left),
        right,
    };
    let mut column = 0;
    while column < size.columns {
        column += match size.columns - column {
            6 | 7 | 9.. => product.by_rows::<6>(column),
            4 | 5 | 8 => product.by_rows::<4>(column),
            2 | 3 => product.by_rows::<2>(column),
            _ => product.by_rows::<1>(column),
        };
    }
}

struct TiledProduct<'a, S: Simd, L: AnyLanes> {
    simd: S,
    update: Update,
    height: usize,
    stride: usize,
    depth: usize,
    result: &'a mut [L::Register<S>],
    left: &'a [L::Register<S>],
    right: Columns<'a, L::Scalar>,
}

impl<S: Simd, L: AnyLanes> TiledProduct<'_, S, L> {
    /// Works down `WIDTH` columns of the result, in tiles whose sums just fit the registers.
    #[inline(always)]
    fn by_rows<const WIDTH: usize>(&mut self, column: usize) -> usize {
        let mut row = 0;
        while row < self.height {
            row += match self.height - row {
                4 | 6.. if S::REGISTER_COUNT >= 32 => self.tile::<4, WIDTH>(row, column),
                3 | 5 if S::REGISTER_COUNT >= 32 => self.tile::<3, WIDTH>(row, column),
                2.. => self.tile::<2, WIDTH>(row, column),
                _ => self.tile::<1, WIDTH>(row, column),
            };
        }
        WIDTH
    }

    #[inline(always)]
    fn tile<const HEIGHT: usize, const WIDTH: usize>(&mut self, row: usize, column: usize) -> usize {
        let Self { simd, depth, .. } = *self;
        let mut factors = [&[][..]; WIDTH];
        for j in 0..WIDTH {
            factors[j] = &self.right.data[(column + j) * self.right.stride..][..depth];
        }
        let mut sums = [[L::broadcast(simd, L::scalar(0.0)); HEIGHT]; WIDTH];
        for k in 0..depth {
            let left = &self.left[k * self.stride + row..][..HEIGHT];
            for j in 0..WIDTH {
                let factor = L::broadcast(simd, factors[j][k]);
                for i in 0..HEIGHT {
                    sums[j][i] = L::multiply_add(simd, [left[i], factor, sums[j][i]]);
                }
            }
        }
        let sign = L::broadcast(simd, L::scalar(if self.update == Update::Subtract { -1.0 } else { 1.0 }));
        for j in 0..WIDTH {
            let result = &mut self.result[(column + j) * self.stride + row..][..HEIGHT];
            for i in 0..HEIGHT {
                let old =
                    if self.update == Update::Set { L::broadcast(simd, L::scalar(0.0)) } else { result[i] };
                result[i] = L::multiply_add(simd, [sign, sums[j][i], old]);
            }
        }
        HEIGHT
    }
}
