//! Whether the flow can enter as an inflow's keys would have it.

use schurflow_runtime::World;

use super::sites::Sites;
use crate::Result;
use crate::case::{Inlet, Vector};
use crate::formula::Formula;
use crate::mesh::{FacePoint, dot};
use crate::output::team;
use crate::space::enters;
use crate::text::rounded;

/// Collective.
pub(super) fn review(world: &World, sites: &Sites) -> Result<()> {
    for (name, boundary) in &sites.case.boundary {
        let inlet = InletReview { world, sites, name };
        match boundary.inlet() {
            Some(Inlet::Reservoir { direction, .. }) => {
                inlet.review_direction(direction, false)?;
                inlet.review_initial_speed();
            }
            Some(Inlet::Velocity { velocity, temperature }) => {
                inlet.review_velocity(velocity, temperature)?
            }
            Some(Inlet::MassFlow { mass_flow, direction, .. }) => {
                inlet.review_direction(direction, true)?;
                inlet.review_mass_flow(mass_flow);
            }
            None => {}
        }
    }
    Ok(())
}

/// One inflow. Its methods are collective.
struct InletReview<'a> {
    world: &'a World,
    sites: &'a Sites<'a>,
    name: &'a str,
}

impl InletReview<'_> {
    /// A mass flow is spread over the whole boundary, so its direction must enter everywhere.
    fn review_direction(&self, direction: &Vector<Formula>, everywhere: bool) -> Result<()> {
        let key = format!("boundary.{}.direction", self.name);
        let entered = self.area_where(|point| enters(direction.eval(point.position, 0.0), point.normal));
        let share = entered / self.area_where(|_| true);
        let is_faulty = if everywhere { share < 1.0 } else { share == 0.0 };
        if is_faulty && !direction.is_implied() {
            return Err((self.sites.case.error_at(&key, "does not point into the fluid"))
                .with_help("turn it inwards all over the boundary, or leave it out"));
        }
        if 0.0 < share && share < 0.99 {
            self.sites.part.warnings.raise(&key, || {
                format!(
                    "{key} points into the fluid on only {:.0}% of that boundary: give a direction that does \
                     everywhere, or give the rest a name of its own",
                    100.0 * share
                )
            });
        }
        Ok(())
    }

    fn review_initial_speed(&self) {
        let case = self.sites.case;
        let initial = &case.initial;
        let mach = self.greatest(|point| {
            let FacePoint { position, normal, .. } = *point;
            let pressure = initial.pressure.eval(position, 0.0);
            let sound_speed = (case.flow.gamma * pressure / initial.density.eval(position, 0.0)).sqrt();
            -dot(initial.velocity.eval(position, 0.0), normal) / sound_speed
        });
        if mach > 1.0 {
            self.warn_of_speed(format!(
                "is supersonic, where total conditions leave the speed open: it is held at Mach {}; \
                 kind = \"state\" gives any other",
                case.flow.mach.max(1.0)
            ));
        }
    }

    fn review_velocity(&self, velocity: &Vector<Formula>, temperature: &Formula) -> Result<()> {
        let case = self.sites.case;
        let inward_mach = |point: &FacePoint, time: f64| {
            let speed = -dot(velocity.eval(point.position, time), point.normal);
            speed * case.flow.mach / temperature.eval(point.position, time).sqrt()
        };
        let times = self.sites.times(velocity.depends_on_time());
        let mach =
            self.greatest(|point| times.iter().map(|&time| inward_mach(point, time)).fold(0.0, f64::max));
        let key = format!("boundary.{}.velocity", self.name);
        if mach >= 1.0 {
            let message =
                format!("is supersonic, at Mach {}, so the pressure cannot float", rounded(mach, 3));
            let help =
                "speeds are in units of the free stream's; for a supersonic inflow, use kind = \"state\"";
            return Err(case.error_at(&key, message).with_help(help));
        }
        if mach == 0.0 {
            self.sites.part.warnings.raise(&key, || format!("{key} does not point into the fluid anywhere"));
        }
        Ok(())
    }

    fn review_mass_flow(&self, mass_flow: &Formula) {
        let times = self.sites.times(mass_flow.depends_on_time());
        let peak = times.into_iter().map(|time| mass_flow.eval([0.0; 3], time)).fold(0.0, f64::max);
        let mach = peak / self.area_where(|_| true) * self.sites.case.flow.mach;
        if mach >= 1.0 {
            self.warn_of_speed(format!(
                "would be supersonic at the free stream's density, at Mach {}: `mass_flow` is in units of the free \
                 stream's density and speed, times the mesh's area",
                rounded(mach, 3)
            ));
        }
    }

    fn warn_of_speed(&self, text: String) {
        let subject = format!("the inflow `{}`", self.name);
        self.sites.part.warnings.raise(&subject, || format!("{subject} {text}"));
    }

    fn area_where(&self, holds: impl Fn(&FacePoint) -> bool) -> f64 {
        let points = self.sites.faces(self.name).flatten();
        team::sum(self.world, points.filter(|point| holds(point)).map(|point| point.area).sum())
    }

    /// At least zero.
    fn greatest(&self, value: impl Fn(&FacePoint) -> f64) -> f64 {
        let own = self.sites.faces(self.name).flatten().map(value).fold(0.0, f64::max);
        team::greatest(self.world, own)
    }
}
