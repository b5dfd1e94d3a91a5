//! The sparsity of a block matrix.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use schurflow_runtime::Runtime;

use super::layout::Layout;
use super::stencil::{Slot, Stencil};
use super::vector::Vector;

/// Which blocks of a matrix are there, and how its equations compare in size.
#[derive(Debug)]
pub(crate) struct Pattern {
    pub layout: Arc<Layout>,
    pub patches: Vec<Rows>,
    /// By variable, what makes an equation's residual comparable with the others'.
    pub variable_weights: Vec<f64>,
    pub dissection: Dissection,
}

/// The direct solver's order of elimination, once it has been needed. METIS finds it on one thread while the others
/// wait, so patterns with the same rows share it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dissection(Arc<OnceLock<Vec<usize>>>);

impl Dissection {
    pub(super) fn get_or_find(&self, find: impl FnOnce() -> Vec<usize>) -> &[usize] {
        self.0.get_or_init(find)
    }
}

/// The block rows of one patch. A row's first entry is its diagonal. A column may occur twice, as on a periodic
/// mesh two cells wide; the entries then add up.
#[derive(Debug)]
pub(crate) struct Rows {
    pub columns: Stencil,
    /// Where each row's entries start in `columns`, and where the last ends.
    starts: Vec<u32>,
    /// By row, its ILU subdomain.
    pub subdomains: Vec<u32>,
    /// By row, what makes its residual comparable with those of larger and smaller cells.
    pub weights: Vec<f64>,
}

impl Rows {
    pub fn new(rows: Vec<Vec<Slot>>, subdomains: Vec<u32>, weights: Vec<f64>) -> Self {
        let ends = rows.iter().scan(0, |end, row| {
            *end += row.len() as u32;
            Some(*end)
        });
        Self {
            starts: std::iter::once(0).chain(ends).collect(),
            columns: Stencil::new(rows.concat()),
            subdomains,
            weights,
        }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn entries(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }
}

impl Pattern {
    /// The squared weight of every unknown at an order: the scalar product that GMRES minimises in.
    pub fn norm(&self, runtime: &Runtime, order: usize) -> Vector {
        let norm = Vector::new(runtime, &self.layout, order);
        for (patch, rows) in self.patches.iter().enumerate() {
            norm.set_squared_weights(patch, &rows.weights, &self.variable_weights);
        }
        norm
    }

    /// By owned row, the other rows that it couples to, numbered as [`Layout::slots`] lists them.
    pub(super) fn neighbours(&self) -> Vec<Vec<u32>> {
        let number = self.layout.numbering();
        let mut neighbours = Vec::new();
        for rows in &self.patches {
            for row in 0..rows.count() {
                let columns = rows.entries(row).map(|entry| number(rows.columns.slot(entry)) as u32);
                let mut others: Vec<u32> =
                    columns.filter(|&column| column as usize != neighbours.len()).collect();
                others.sort_unstable();
                others.dedup();
                neighbours.push(others);
            }
        }
        neighbours
    }
}
