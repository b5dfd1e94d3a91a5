//! The matrix product behind condensation, factorisation and the operators of simplices.

use pulp::Simd;

use crate::simd::Lanes;

/// What to do with a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Update {
    Set,
    Add,
    Subtract,
}

/// Plain numbers in columns that start `stride` apart.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    pub data: &'a [f64],
    pub stride: usize,
}

/// Updates `result` with `left · right`. Both `result` and `left` have columns of `height` batches, and
/// their lengths give the other two dimensions.
pub(crate) fn multiply(update: Update, height: usize, result: &mut [Lanes], left: &[Lanes], right: Columns) {
    if height > 0 {
        dispatch!(|simd| by_columns(simd, update, height, result, left, right));
    }
}

#[inline(always)]
fn by_columns<S: Simd>(
    simd: S,
    update: Update,
    height: usize,
    result: &mut [Lanes],
    left: &[Lanes],
    right: Columns,
) {
    let (columns, depth) = (result.len() / height, left.len() / height);
    let result = bytemuck::cast_slice_mut(result);
    let height = height * Lanes::parts::<S>();
    let mut product =
        Product { simd, update, height, depth, result, left: bytemuck::cast_slice(left), right };
    let mut column = 0;
    while column < columns {
        column += match columns - column {
            6 | 7 | 9.. => product.by_rows::<6>(column),
            4 | 5 | 8 => product.by_rows::<4>(column),
            2 | 3 => product.by_rows::<2>(column),
            _ => product.by_rows::<1>(column),
        };
    }
}

struct Product<'a, S: Simd> {
    simd: S,
    update: Update,
    height: usize,
    depth: usize,
    result: &'a mut [S::f64s],
    left: &'a [S::f64s],
    right: Columns<'a>,
}

impl<S: Simd> Product<'_, S> {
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
        let (simd, depth) = (self.simd, self.depth);
        let mut factors = [&[][..]; WIDTH];
        for j in 0..WIDTH {
            factors[j] = &self.right.data[(column + j) * self.right.stride..][..depth];
        }
        let mut sums = [[simd.splat_f64s(0.0); HEIGHT]; WIDTH];
        for k in 0..depth {
            let left = &self.left[k * self.height + row..][..HEIGHT];
            for j in 0..WIDTH {
                let factor = simd.splat_f64s(factors[j][k]);
                for i in 0..HEIGHT {
                    sums[j][i] = simd.mul_add_e_f64s(left[i], factor, sums[j][i]);
                }
            }
        }
        let sign = simd.splat_f64s(if self.update == Update::Subtract { -1.0 } else { 1.0 });
        for j in 0..WIDTH {
            let result = &mut self.result[(column + j) * self.height + row..][..HEIGHT];
            for i in 0..HEIGHT {
                let old = if self.update == Update::Set { simd.splat_f64s(0.0) } else { result[i] };
                result[i] = simd.mul_add_e_f64s(sign, sums[j][i], old);
            }
        }
        HEIGHT
    }
}
