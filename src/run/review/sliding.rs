//! Whether the velocity that a case gives a wall is one that the wall can have.

use schurflow_runtime::World;

use super::sites::Sites;
use crate::case::{Boundary, Vector};
use crate::formula::Formula;
use crate::mesh::{FacePoint, dot, length};
use crate::output::team;

/// A wall's velocity may cross a face by this share of its peak, since the mesh only approximates a curve.
const LARGEST_LEAK: f64 = 0.02;

/// Collective.
pub(super) fn review(world: &World, sites: &Sites) {
    let is_viscous = sites.case.flow.free_stream_viscosity() > 0.0;
    for (name, boundary) in &sites.case.boundary {
        if let Boundary::Wall { velocity, blowing, .. } = boundary {
            review_sliding(world, sites, name, velocity, is_viscous || blowing.is_some());
        }
    }
}

/// Collective. A wall takes only the part of its velocity that lies along it.
fn review_sliding(world: &World, sites: &Sites, name: &str, velocity: &Vector<Formula>, drags_gas: bool) {
    let mut peak = 0.0_f64;
    let mut leak = 0.0_f64;
    for time in sites.times(velocity.depends_on_time()) {
        for face in sites.faces(name) {
            let at = |point: &FacePoint| velocity.eval(point.position, time);
            peak = face.iter().map(|point| length(at(point))).fold(peak, f64::max);
            // The mean over a face vanishes for a wall that turns in place, however few its facets.
            leak = leak.max(mean(face, |point| dot(at(point), point.normal)).abs());
        }
    }
    let peak = team::greatest(world, peak);
    let leak = team::greatest(world, leak);
    let key = format!("boundary.{name}.velocity");
    // A turning mesh turns the normals, which are known here only at rest.
    let turns = sites.case.motion.as_ref().is_some_and(|motion| motion.pitch.as_constant() != Some(0.0));
    if leak > LARGEST_LEAK * peak && !turns {
        sites.part.warnings.raise(&key, || {
            format!(
                "{key} has a part of {leak:.3} normal to the wall, which is ignored: \
                 use `blowing` for flow through a wall, or [motion] to move it"
            )
        });
    } else if peak > 0.0 && !drags_gas {
        let text = || format!("{key} is ignored, since walls slip in the Euler equations");
        sites.part.warnings.raise(&key, text);
    }
}

fn mean(face: &[FacePoint], value: impl Fn(&FacePoint) -> f64) -> f64 {
    let area: f64 = face.iter().map(|point| point.area).sum();
    face.iter().map(|point| point.area * value(point)).sum::<f64>() / area
}
