//! The products of a sparse matrix's rows, or of a triangular solve, listed in the order of their use.
//!
//! A row of small blocks takes no longer to multiply than a miss of the cache takes. So the list is read in
//! order like the matrices, and all operands lie in one vector that the caller has just gathered.

use super::precision::with_numbers;
use super::short::{clear, convert};
use super::store::product;
use super::{Extent, Run, Store, Update};

/// Products with matrices of a [`Store`], whose operands and results all lie in one vector.
#[derive(Debug)]
pub struct ProductList {
    products: Vec<ListedProduct>,
    /// Of each product in turn.
    operands: Vec<Run>,
    widest: usize,
}

#[derive(Clone, Copy, Debug)]
struct ListedProduct {
    offset: usize,
    /// How many runs it multiplies.
    operands: usize,
    result: Run,
}

impl ProductList {
    /// An empty list that takes this many without allocating.
    pub fn with_capacity(products: usize, operands: usize) -> Self {
        Self { products: Vec::with_capacity(products), operands: Vec::with_capacity(operands), widest: 0 }
    }

    /// Empties it.
    pub fn clear(&mut self) {
        self.products.clear();
        self.operands.clear();
    }

    /// Appends the product of a matrix with some runs of the vector, taken end to end.
    pub fn push(&mut self, matrix: Extent, operands: impl Iterator<Item = Run>, result: Run) {
        let first = self.operands.len();
        self.operands.extend(operands);
        let operands = &self.operands[first..];
        assert_eq!(operands.iter().map(|run| run.range().len()).sum::<usize>(), matrix.columns);
        assert_eq!(result.range().len(), matrix.rows);
        self.products.push(ListedProduct { offset: matrix.offset, operands: operands.len(), result });
        self.widest = self.widest.max(matrix.columns);
    }

    /// The most columns of one matrix.
    pub fn widest(&self) -> usize {
        self.widest
    }

    /// Carries out the products in turn, so that each sees the results of those before it. A result may be among
    /// its own operands. `scratch` is as long as [`Self::widest`].
    pub fn apply(&self, store: &Store, update: Update, values: &mut [f64], scratch: &mut [f64]) {
        let factor = if update == Update::Subtract { -1.0 } else { 1.0 };
        with_numbers!(&store.0, entries => dispatch!(|simd| {
            let x = bytemuck::cast_slice_mut(scratch);
            let mut first = 0;
            for &ListedProduct { offset, operands, result } in &self.products {
                let mut columns = 0;
                for run in &self.operands[first..first + operands] {
                    convert(&mut x[columns..][..run.length as usize], &values[run.range()]);
                    columns += run.length as usize;
                }
                first += operands;
                let result = &mut values[result.range()];
                if update == Update::Set {
                    clear(result);
                }
                let matrix = Extent { offset, rows: result.len(), columns };
                product(simd, entries, matrix, &x[..columns], factor, result);
            }
        }));
    }
}
