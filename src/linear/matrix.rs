//! Sparse matrices of dense blocks.

use std::ops::Range;
use std::sync::Arc;

use schurflow_kernels::dense::{Extent, Precision, Store};
use schurflow_runtime::{Data, GraphBuilder, Runtime};

use super::{Layout, LinearMap, Phase, SET_UP, Slot, Stencil, Vector};

/// Which blocks of a matrix are there, and how its equations compare in size.
#[derive(Debug)]
pub(crate) struct Pattern {
    pub layout: Arc<Layout>,
    pub patches: Vec<Rows>,
    /// By variable, what makes an equation's residual comparable with the others'.
    pub variable_weights: Vec<f64>,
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
}

/// A matrix at one polynomial order. Each block row is stored as one wide matrix.
#[derive(Clone, Debug)]
pub(crate) struct BlockMatrix {
    pub(super) pattern: Arc<Pattern>,
    pub(super) order: usize,
    extents: Arc<[Vec<Extent>]>,
    pub(super) stores: Arc<[Data<Store>]>,
}

impl BlockMatrix {
    pub fn new(runtime: &Runtime, pattern: &Arc<Pattern>, order: usize, precision: Precision) -> Self {
        let layout = &pattern.layout;
        let (extents, stores): (Vec<_>, Vec<_>) = runtime
            .for_each(SET_UP, layout.patches, |patch| {
                let (rows, mut extent) = (&pattern.patches[patch], Extent::default());
                let extents = (0..rows.count()).map(|row| {
                    let width = |entry| layout.block_size(rows.columns.slot(entry).part as usize, order);
                    extent = Extent {
                        offset: extent.end(),
                        rows: layout.block_size(patch, order),
                        columns: rows.entries(row).map(width).sum(),
                    };
                    extent
                });
                (extents.collect::<Vec<_>>(), Data::new(Store::new(precision, extent.end())))
            })
            .into_iter()
            .unzip();
        Self { pattern: pattern.clone(), order, extents: extents.into(), stores: stores.into() }
    }

    pub(super) fn extent(&self, patch: usize, row: usize) -> Extent {
        self.extents[patch][row]
    }

    /// The columns that each of a row's entries takes in its extent.
    pub(super) fn spans(&self, patch: usize, row: usize) -> impl Iterator<Item = Range<usize>> {
        let (rows, mut end) = (&self.pattern.patches[patch], 0);
        rows.entries(row).map(move |entry| {
            let start = end;
            end += self.pattern.layout.block_size(rows.columns.slot(entry).part as usize, self.order);
            start..end
        })
    }
}

impl LinearMap for BlockMatrix {
    fn record(&self, graph: &mut GraphBuilder, phase: Phase, input: &Vector, output: &Vector) {
        input.record_exchange(graph);
        for (patch, rows) in self.pattern.patches.iter().enumerate() {
            let (matrix, x, y) = (self.clone(), input.clone(), output.part(patch));
            let widest = self.extents[patch].iter().map(|extent| extent.columns).max().unwrap_or(0);
            let task = self.pattern.layout.task(graph, phase, patch);
            task.reads(&self.stores[patch]).reads_all(input.parts_of(&rows.columns)).writes(&y).run(
                move |task| {
                    let rows = &matrix.pattern.patches[patch];
                    let (store, view, mut y) =
                        (task.read(&matrix.stores[patch]), x.view(task, &rows.columns), task.write(&y));
                    let scratch = task.arena().alloc_slice_fill_copy(widest, 0.0);
                    let blocks = task
                        .arena()
                        .alloc_slice_fill_with(rows.columns.links.len(), |entry| view.block(entry));
                    y.fill(0.0);
                    for (row, (result, extent)) in
                        y.chunks_exact_mut(x.size(patch)).zip(&matrix.extents[patch]).enumerate()
                    {
                        store.add_product(*extent, &blocks[rows.entries(row)], 1.0, result, scratch);
                    }
                },
            );
        }
    }
}
