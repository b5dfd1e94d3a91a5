//! The balance of mass and energy: a force must do work, and in a steady state whatever is put in needs a way out.

use schurflow_runtime::World;

use super::advice::NO_STEADY_STATE;
use super::sites::Sites;
use crate::case::{Boundary, Inlet, Scheme};
use crate::formula::Formula;
use crate::mesh::{FacePoint, dot};
use crate::output::team;
use crate::text::rounded;

/// Gains and losses balance if they differ by less than this share of their sum, which allows for quadrature.
const IMBALANCE: f64 = 1e-3;

/// Collective.
pub(super) fn review(world: &World, sites: &Sites) {
    let case = sites.case;
    if let Some(source) = &case.source
        && !source.momentum.is_implied()
        && source.energy.as_constant() == Some(0.0)
    {
        sites.part.warnings.raise("force without work", || {
            "source.momentum does no work, so the gas cools as it is driven: for a body force, use source.acceleration".into()
        });
    }
    let seeks_steady_state = case.time.scheme == Scheme::Steady || case.initial.steady;
    if !seeks_steady_state || case.boundary.values().any(sets_pressure) {
        return;
    }
    let mass = mass_budget(sites);
    let cause = if let Some(net) = mass.net(world) {
        let rate = rounded(net, 4);
        Some(format!("mass is added at a net rate of {rate} and no boundary sets a pressure: add an outflow"))
    } else {
        trapped_heat_source(world, sites)
            .map(|cause| format!("{cause} and no heat can leave: give a wall a `temperature`"))
    };
    if let Some(cause) = cause {
        sites.part.warnings.raise(NO_STEADY_STATE, || format!("no steady state exists, since {cause}"));
    }
}

/// Whether as much can pass through a boundary as the flow needs.
fn sets_pressure(boundary: &Boundary) -> bool {
    matches!(boundary, Boundary::Farfield | Boundary::Outflow { .. } | Boundary::State { .. })
        || matches!(boundary.inlet(), Some(Inlet::Reservoir { .. }))
}

/// Inlets count at the free stream's pressure.
fn mass_budget(sites: &Sites) -> Budget {
    let mut budget = Budget::default();
    if let Some(source) = &sites.case.source {
        budget.add_source(sites, &source.mass);
    }
    for (name, boundary) in &sites.case.boundary {
        if let Boundary::Wall { blowing: Some(blowing), .. } = boundary {
            budget.add_flux(sites, name, |point| blowing.eval(point.position, 0.0));
        }
        match boundary.inlet() {
            Some(Inlet::Velocity { velocity, temperature }) => budget.add_flux(sites, name, |point| {
                -dot(velocity.eval(point.position, 0.0), point.normal) / temperature.eval(point.position, 0.0)
            }),
            Some(Inlet::MassFlow { mass_flow, .. }) => budget.shared += mass_flow.eval([0.0; 3], 0.0),
            _ => {}
        }
    }
    budget
}

/// Collective. What heats a domain that heat cannot leave.
fn trapped_heat_source(world: &World, sites: &Sites) -> Option<String> {
    let case = sites.case;
    let is_viscous = case.flow.free_stream_viscosity() > 0.0;
    let mut budget = Budget::default();
    let mut friction = None;
    for (name, boundary) in &case.boundary {
        match boundary {
            Boundary::Inflow { .. } | Boundary::Wall { blowing: Some(_), .. } => return None,
            Boundary::Wall { temperature: Some(_), .. } if is_viscous => return None,
            Boundary::Wall { heat_flux, velocity, .. } if is_viscous => {
                if let Some(heat_flux) = heat_flux {
                    budget.add_flux(sites, name, |point| heat_flux.eval(point.position, 0.0));
                }
                let slides =
                    sites.faces(name).flatten().any(|point| velocity.eval(point.position, 0.0) != [0.0; 3]);
                if team::greatest(world, f64::from(slides)) > 0.0 {
                    friction = Some(format!("the sliding wall `{name}` heats the gas by friction"));
                }
            }
            _ => {}
        }
    }
    if let Some(source) = &case.source {
        budget.add_source(sites, &source.energy);
        // Only walls can hold a force in balance with the pressure.
        for &axis in &case.mesh.periodic {
            let mut force = Budget::default();
            force.add_source(sites, &source.acceleration.components[axis as usize]);
            if force.net(world).is_some() {
                friction = Some(format!("source.acceleration does work along {axis}"));
            }
        }
    }
    let surplus =
        budget.net(world).map(|net| format!("energy is added at a net rate of {}", rounded(net, 4)));
    friction.or(surplus)
}

/// What one rank's share of the domain gains of a conserved quantity, and what it loses.
#[derive(Default)]
struct Budget {
    gains: f64,
    losses: f64,
    /// A gain of the whole domain, which every rank knows.
    shared: f64,
}

impl Budget {
    fn add(&mut self, rate: f64) {
        self.gains += rate.max(0.0);
        self.losses -= rate.min(0.0);
    }

    fn add_flux(&mut self, sites: &Sites, boundary: &str, flux: impl Fn(&FacePoint) -> f64) {
        for point in sites.faces(boundary).flatten() {
            self.add(point.area * flux(point));
        }
    }

    fn add_source(&mut self, sites: &Sites, source: &Formula) {
        if source.as_constant() != Some(0.0) {
            for &(position, volume) in sites.volume() {
                self.add(volume * source.eval(position, 0.0));
            }
        }
    }

    /// Collective. The net gain of the whole domain, unless it is in balance.
    fn net(&self, world: &World) -> Option<f64> {
        let totals = team::sum(world, vec![self.gains - self.losses, self.gains + self.losses]);
        let net = totals[0] + self.shared;
        let gross = totals[1] + self.shared.abs();
        (net.abs() > IMBALANCE * gross).then_some(net)
    }
}
