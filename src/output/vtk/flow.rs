//! The quantities that a frame shows of a flow.

use schurflow_kernels::shape::Point;

use super::vtu::{Block, Quantity};
use crate::output::field::FieldLayout;
use crate::output::field::gas::{Primitive, vorticity};

/// Mixed HDG's gradient, if it is given for the field's cells, is written too and gives the vorticity.
pub(crate) fn quantities(
    layout: FieldLayout,
    block: &Block,
    own_gradient: Option<&[Vec<f64>]>,
) -> Vec<Quantity> {
    let FieldLayout { gas, dimension, .. } = layout;
    let mut states = Vec::new();
    let mut gradients = Vec::new();
    for (index, (cell, stencil)) in (block.first..).zip(block.cells.iter().zip(&block.stencils)) {
        states.extend(stencil.primitives(cell));
        gradients.extend(match own_gradient {
            Some(own) => stencil.own_gradients(&own[index]),
            None => stencil.gradients(cell),
        });
    }
    let curls = states.iter().zip(&gradients).map(|(&state, gradient)| vorticity(dimension, state, gradient));
    let scalar = |name, value: &dyn Fn(Primitive) -> f64| {
        Quantity::new(name, states.iter().map(|&state| [value(state)]))
    };
    let mut quantities = vec![
        scalar("density", &|state| state.density),
        Quantity::new("velocity", states.iter().map(|state| state.velocity)),
        scalar("pressure", &|state| state.pressure),
        scalar("temperature", &|state| gas.temperature(state)),
        scalar("mach", &|state| gas.local_mach(state)),
        match dimension {
            2 => Quantity::new("vorticity", curls.map(|curl| [curl[2]])),
            _ => Quantity::new("vorticity", curls),
        },
    ];
    if own_gradient.is_some() {
        let tensor = |gradient: &[Point; 5]| -> [f64; 9] {
            std::array::from_fn(
                |entry| if entry / 3 < dimension { gradient[1 + entry / 3][entry % 3] } else { 0.0 },
            )
        };
        quantities.extend([
            Quantity::new("density_gradient", gradients.iter().map(|gradient| gradient[0])),
            Quantity::new("momentum_gradient", gradients.iter().map(tensor)),
            Quantity::new("energy_gradient", gradients.iter().map(|gradient| gradient[dimension + 1])),
        ]);
    }
    quantities
}
