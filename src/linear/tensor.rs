//! An approximate inverse of DG's diagonal blocks on quads and hexes that stores no dense block.
//!
//! Let `Lₐ` be a block restricted to the modes that vary along axis `a` only, and `C` its restriction to the
//! mean. With constant coefficients the block is `C + Σ (Lₐ − C)`, each `Lₐ` acting on all lines of modes
//! along its axis. The approximate factorisation `L₀ C⁻¹ L₁ C⁻¹ L₂` has the same terms up to products of
//! them, and inverting it takes one small matrix per axis.

use std::sync::Arc;

use schurflow_kernels::basis::Basis;
use schurflow_kernels::dense::{Eliminator, Matrix, Precision, Store};
use schurflow_kernels::shape::Shape;
use schurflow_kernels::simd::Lanes;
use schurflow_runtime::{Data, GraphBuilder, Runtime};

use super::jacobi::square;
use super::{Layout, LinearMap, Phase, SET_UP, Vector};

#[derive(Clone, Debug)]
pub(super) struct TensorInverse {
    pub order: usize,
    /// By element and axis: `Lₐ⁻¹`, times `C` on all axes but the first.
    pub stores: Arc<[Data<Store>]>,
    /// By axis, the modes of every line along it.
    lines: Arc<[Vec<usize>]>,
}

/// A tensor shape's modes, sorted into lines along an axis. The first line is constant along the other axes.
pub(crate) fn line_modes(shape: Shape, order: usize, axis: usize) -> Vec<usize> {
    let basis = Basis::new(shape, order);
    let mut modes: Vec<usize> = (0..basis.modes().len()).collect();
    modes.sort_by_key(|&mode| [2, 1, 0].map(|turn| basis.modes()[mode][(axis + turn) % 3]));
    modes
}

impl TensorInverse {
    pub fn new(runtime: &Runtime, layout: &Layout, order: usize, precision: Precision) -> Self {
        let dimension = layout.variables - 2;
        let shape = if dimension == 2 { Shape::Quad } else { Shape::Hex };
        let entries = dimension * ((order + 1) * layout.variables).pow(2);
        let store = |patch: usize| Data::new(Store::new(precision, layout.parts[patch].count * entries));
        let lines = (0..dimension).map(|axis| line_modes(shape, order, axis)).collect();
        Self { order, stores: runtime.for_each(SET_UP, layout.patches, store).into(), lines }
    }

    /// Keeps the factor of one element and axis, from its line block at this order or a higher one.
    pub fn accept(
        &self,
        store: &mut Store,
        [element, axis]: [usize; 2],
        line: &Matrix,
        eliminator: &mut Eliminator,
        scratch: &mut [Lanes],
    ) {
        let variables = self.lines.len() + 2;
        let size = (self.order + 1) * variables;
        // Eliminating [L | I ⊗ C] leaves [L⁻¹ | L⁻¹ (I ⊗ C)].
        let mut system = Matrix::zeroed(scratch, size, 2 * size);
        system.window(0..size).copy_corner(line, 0);
        for column in 0..size {
            let (top, variable) = (column - column % variables, column % variables);
            system.column_mut(size + column)[top..top + variables]
                .copy_from_slice(&line.column(variable)[..variables]);
        }
        eliminator.eliminate(&mut system, size);
        store.write(
            square(size, element * self.lines.len() + axis),
            0..size,
            &system,
            if axis == 0 { 0 } else { size },
        );
    }

    fn apply<const VARIABLES: usize>(&self, store: &Store, values: &mut [f64], arena: &bumpalo::Bump) {
        let (length, modes) = (self.order + 1, self.lines[0].len());
        let size = length * VARIABLES;
        let [mut factor, mut before, mut after] =
            [size, modes / length, modes / length].map(|columns| Matrix::new(arena, size, columns));
        for (element, values) in values.as_chunks_mut::<VARIABLES>().0.chunks_exact_mut(modes).enumerate() {
            for (axis, lines) in self.lines.iter().enumerate() {
                store.read(square(size, element * self.lines.len() + axis), 0, &mut factor);
                for (column, line) in lines.chunks_exact(length).enumerate() {
                    before
                        .column_mut(column)
                        .as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(line)
                        .for_each(|(to, &mode)| *to = values[mode]);
                }
                after.set_product(&factor, &before);
                for (column, line) in lines.chunks_exact(length).enumerate() {
                    after
                        .column(column)
                        .as_chunks()
                        .0
                        .iter()
                        .zip(line)
                        .for_each(|(from, &mode)| values[mode] = *from);
                }
            }
        }
    }
}

impl LinearMap for TensorInverse {
    fn record(&self, graph: &mut GraphBuilder, phase: Phase, input: &Vector, output: &Vector) {
        for (patch, store) in self.stores.iter().enumerate() {
            let (inverse, x, y) = (self.clone(), input.part(patch), output.part(patch));
            input.layout().task(graph, phase, patch).reads(store).reads(&x).writes(&y).run(move |task| {
                let (store, mut y) = (task.read(&inverse.stores[patch]), task.write(&y));
                y.copy_from_slice(&task.read(&x));
                match inverse.lines.len() {
                    2 => inverse.apply::<4>(&store, &mut y, task.arena()),
                    _ => inverse.apply::<5>(&store, &mut y, task.arena()),
                }
            });
        }
    }
}
