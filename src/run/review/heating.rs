//! A heat flux has no size that gives away its unit, but the temperatures that it brings about do.

use schurflow_runtime::World;

use super::advice::HEAT_FLUX;
use super::extremes::Extremes;
use super::sites::Sites;
use super::units::{SUSPECT_FACTOR, stagnation_temperature};
use crate::case::Boundary;
use crate::output::field::{Field, Stencil, per_shape};
use crate::text::{list, rounded};

/// Collective. Warns if walls with a heat flux have made the gas far hotter or colder than the free stream.
pub(in crate::run) fn warn_of_heat_fluxes(world: &World, sites: &Sites, field: &Field) {
    let keys: Vec<String> = (sites.case.boundary.iter())
        .filter(|(_, boundary)| {
            matches!(boundary, Boundary::Wall { heat_flux: Some(flux), .. } if flux.as_constant() != Some(0.0))
        })
        .map(|(name, _)| format!("boundary.{name}.heat_flux"))
        .collect();
    if keys.is_empty() {
        return;
    }
    let Extremes { least: coldest, greatest: hottest } = temperature_range(world, field);
    let extreme = if hottest > SUSPECT_FACTOR * stagnation_temperature(&sites.case.flow) {
        hottest
    } else if coldest < 1.0 / SUSPECT_FACTOR {
        coldest
    } else {
        return;
    };
    sites.part.warnings.raise(HEAT_FLUX, || {
        format!(
            "the temperature reaches {} times the free stream's: check that {} is in units of the free stream's \
             density times its speed cubed, not in SI units",
            rounded(extreme, 3),
            list(keys.iter().map(String::as_str))
        )
    });
}

/// Collective. The least and the greatest temperature at any quadrature point.
fn temperature_range(world: &World, field: &Field) -> Extremes {
    let layout = field.layout;
    let stencils = per_shape(field.shapes(), |shape| Stencil::quadrature(layout, shape, &layout.rule(shape)));
    let states = field.cells.iter().flat_map(|cell| stencils[&cell.shape].primitives(cell));
    Extremes::over_ranks(world, states.map(|state| layout.gas.temperature(state)))
}
