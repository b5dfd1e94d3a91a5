//! The quantities that a frame shows of the turbulence model and the artificial viscosity.

use schurflow_kernels::pointwise::Models;

use super::vtu::{Block, Quantity};
use crate::output::field::FieldLayout;
use crate::space::WallDistance;

/// Viscosities are in units of the free stream's, as in a case.
pub(crate) fn quantities(
    layout: FieldLayout,
    block: &Block,
    models: &Models,
    wall_distance: Option<&WallDistance>,
) -> Vec<Quantity> {
    let cells = || block.cells.iter().zip(&block.stencils);
    let variable = |position| cells().flat_map(move |(cell, stencil)| stencil.variable(cell, position));
    let mut quantities = Vec::new();
    if let Some(position) = layout.turbulence_variable() {
        let mut nu_tildes = Vec::new();
        let mut eddy_viscosities = Vec::new();
        let states = cells().flat_map(|(cell, stencil)| stencil.primitives(cell));
        for (state, conserved) in states.zip(variable(position)) {
            let nu_tilde = conserved / state.density;
            let eddy_viscosity = models.eddy_viscosity(state.density, state.pressure, nu_tilde);
            nu_tildes.push([nu_tilde / models.gas.viscosity]);
            eddy_viscosities.push([eddy_viscosity / models.gas.viscosity]);
        }
        quantities.push(Quantity::new("nu_tilde", nu_tildes));
        quantities.push(Quantity::new("eddy_viscosity", eddy_viscosities));
    }
    if let Some(distance) = wall_distance {
        let points = cells().flat_map(|(cell, stencil)| stencil.positions(cell));
        quantities.push(Quantity::new("wall_distance", points.map(|point| [distance.at(point)])));
    }
    if let Some(position) = layout.strength_variable() {
        let strengths = variable(position).map(|strength| [strength.max(0.0)]);
        quantities.push(Quantity::new("artificial_viscosity", strengths));
    }
    quantities
}
