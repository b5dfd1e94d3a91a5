//! Integrals over the whole fluid.

use std::collections::BTreeMap;

use schurflow_kernels::shape::Shape;
use schurflow_runtime::Runtime;

use crate::mesh::dot;
use crate::output::field::gas::{Conserved, vorticity};
use crate::output::field::{Cell, Field, FieldLayout, Stencil, per_shape};
use crate::output::team;

pub(crate) struct Integrator {
    stencils: BTreeMap<Shape, Stencil>,
}

impl Integrator {
    pub fn new(layout: FieldLayout, shapes: &[Shape]) -> Self {
        let stencil = |shape| Stencil::quadrature(layout, shape, &layout.rule(shape));
        Self { stencils: per_shape(shapes.iter().copied(), stencil) }
    }

    /// Collective. The integral of each conservative variable.
    pub fn totals(&self, runtime: &Runtime, field: &Field) -> Conserved {
        self.integrate(runtime, field, Stencil::states)
    }

    /// Collective. The volume means of ½ρ|u|² and ½ρ|ω|².
    pub fn energy_and_enstrophy(&self, runtime: &Runtime, field: &Field) -> [f64; 2] {
        let [volume, energy, enstrophy] = self.integrate(runtime, field, |stencil, cell| {
            let densities =
                stencil.primitives(cell).into_iter().zip(stencil.gradients(cell)).map(|(state, slopes)| {
                    let spin = vorticity(field.layout.dimension, state, &slopes);
                    [
                        1.0,
                        0.5 * state.density * dot(state.velocity, state.velocity),
                        0.5 * state.density * dot(spin, spin),
                    ]
                });
            densities.collect()
        });
        [energy / volume, enstrophy / volume]
    }

    /// Cells are summed in their own order, so the threads leave no trace in the result.
    fn integrate<const N: usize>(
        &self,
        runtime: &Runtime,
        field: &Field,
        integrand: impl Fn(&Stencil, &Cell) -> Vec<[f64; N]> + Sync,
    ) -> [f64; N] {
        let parts: Vec<[f64; N]> = runtime.for_each("output", field.cells.len(), |index| {
            let cell = &field.cells[index];
            let stencil = &self.stencils[&cell.shape];
            let values = integrand(stencil, cell);
            let volumes = stencil.volumes(cell);
            std::array::from_fn(|i| {
                values.iter().zip(&volumes).map(|(value, volume)| value[i] * volume).sum()
            })
        });
        let sums = team::sum(
            runtime.world(),
            (0..N).map(|i| parts.iter().map(|part| part[i]).sum()).collect::<Vec<_>>(),
        );
        std::array::from_fn(|i| sums[i])
    }
}
