//! The mass, heat and energy that pass through each boundary.

use std::collections::BTreeMap;

use schurflow_runtime::World;

use crate::Case;
use crate::case::{Boundary, Inlet};
use crate::mesh::{Part, dot};
use crate::output::disk::table::Row;
use crate::output::summary::Flows;
use crate::output::team;
use crate::solver::{Load, SurfacePoint};
use crate::text::rounded;

/// Flow against a boundary's kind is worth a warning above this share of the flow with it, if it is also above
/// [`LEAST_REVERSED_FLUX`] on average.
const LEAST_REVERSED_SHARE: f64 = 0.01;
const LEAST_REVERSED_FLUX: f64 = 5e-3;

/// An outer state in a duct is worth a warning if this share of its mass flow fails to enter.
const LARGEST_SHORTFALL: f64 = 0.02;

/// By the name of each boundary.
pub(crate) fn flows(part: &Part, loads: &[Load]) -> BTreeMap<String, Flows> {
    let of = |load: &Load| Flows {
        mass_flow: load.mass_flow,
        heat_flow: load.heat_flow,
        energy_flow: load.energy_flow,
    };
    part.boundaries.iter().cloned().zip(loads.iter().map(of)).collect()
}

/// Adds each boundary's columns to a row.
pub(crate) fn add_columns(row: &mut Row, boundaries: &BTreeMap<String, Flows>) {
    for (name, flows) in boundaries {
        row.number(format!("{name}.mass_flow"), flows.mass_flow);
        row.number(format!("{name}.heat_flow"), flows.heat_flow);
        row.number(format!("{name}.energy_flow"), flows.energy_flow);
    }
}

/// Collective. Warns of flow that enters through an outflow, or leaves through an inflow from a reservoir.
pub(crate) fn warn_of_reversed_flow(world: &World, case: &Case, part: &Part, surface: &[SurfacePoint]) {
    for (number, name) in part.boundaries.iter().enumerate() {
        let boundary = &case.boundary[name];
        let is_outflow = matches!(boundary, Boundary::Outflow { .. });
        if !is_outflow && !matches!(boundary.inlet(), Some(Inlet::Reservoir { .. })) {
            continue;
        }
        let integrate = |integrand: &dyn Fn(f64) -> f64| {
            let points = surface.iter().filter(|point| point.boundary == number);
            team::sum(world, points.map(|point| point.area * integrand(point.mass_flux)).sum::<f64>())
        };
        let leaving = integrate(&|flux| flux.max(0.0));
        let entering = integrate(&|flux| -flux.min(0.0));
        let (reversed, expected) = if is_outflow { (entering, leaving) } else { (leaving, entering) };
        if reversed <= (LEAST_REVERSED_SHARE * expected).max(integrate(&|_| LEAST_REVERSED_FLUX)) {
            continue;
        }
        let rates = format!("a mass flow of {}, against {}", rounded(reversed, 3), rounded(expected, 3));
        part.warnings.raise(&format!("reversed flow at {name}"), || match is_outflow {
            true => format!(
                "flow enters through the outflow `{name}`, at {rates} that leaves; it takes \
                 boundary.{name}.temperature: check the pressures, or move the boundary past any recirculation"
            ),
            false => format!(
                "flow leaves through the inflow `{name}`, at {rates} that enters: \
                 check that boundary.{name}.total_pressure is above the outflow's pressure"
            ),
        });
    }
}

/// Collective. An outer state is imposed through characteristics, so the pressure that a duct needs holds it back.
pub(crate) fn warn_of_unheld_states(
    world: &World,
    case: &Case,
    part: &Part,
    surface: &[SurfacePoint],
    time: f64,
) {
    let is_duct = case.boundary.values().any(|boundary| matches!(boundary, Boundary::Outflow { .. }));
    for (number, name) in part.boundaries.iter().enumerate().filter(|_| is_duct && case.motion.is_none()) {
        let Boundary::State { density, velocity, .. } = &case.boundary[name] else { continue };
        let mut given = 0.0;
        let mut found = 0.0;
        for point in surface.iter().filter(|point| point.boundary == number) {
            let inward_speed = -dot(velocity.eval(point.position, time), point.normal);
            if inward_speed > 0.0 {
                given += point.area * density.eval(point.position, time) * inward_speed;
                found -= point.area * point.mass_flux;
            }
        }
        let given = team::sum(world, given);
        let found = team::sum(world, found);
        if (found - given).abs() > LARGEST_SHORTFALL * given {
            part.warnings.raise(&format!("unheld state at {name}"), || {
                format!(
                    "a mass flow of {} enters through `{name}`, where its state would carry {}: \
                     to hold a velocity, use kind = \"inflow\"",
                    rounded(found, 3),
                    rounded(given, 3)
                )
            });
        }
    }
}
