//! The sizes of the mesh and its bodies, and whether the reference length and the Reynolds number suit them.

use schurflow_runtime::World;

use super::advice::{LENGTH, TURBULENCE};
use crate::Case;
use crate::case::Boundary;
use crate::mesh::{Bounds, Link, Part};
use crate::output::{owned, team};
use crate::warnings::Warnings;

/// The reference length is suspect if every size of the geometry is below this multiple of it.
const SMALLEST_LIKELY_SIZE: f64 = 0.125;

/// It is also suspect if every one is above this multiple.
const LARGEST_LIKELY_SIZE: f64 = 30.0;

/// About where the layer on a flat plate turns turbulent.
const TRANSITION_OUTSIDE: f64 = 5e5;

/// Well past transition in ducts and cavities.
const TRANSITION_INSIDE: f64 = 2e4;

/// Boxes round the whole mesh, at rest.
pub(in crate::run) struct Scales {
    dimension: usize,
    mesh: Bounds,
    /// One for each boundary that is the surface of a body.
    walls: Vec<Bounds>,
}

impl Scales {
    /// Collective.
    pub(super) fn measure(world: &World, case: &Case, part: &Part) -> Self {
        let mut boundaries = vec![Bounds::EMPTY; part.boundaries.len()];
        for element in owned(part) {
            for (face, link) in element.links.iter().enumerate() {
                if let Link::Boundary(boundary) = *link {
                    let nodes = part.face_nodes(element, face);
                    boundaries[boundary] = nodes.iter().fold(boundaries[boundary], Bounds::with);
                }
            }
        }
        let join = |own: Bounds| {
            let lower = team::least(world, own.lower.to_vec());
            let upper = team::greatest(world, own.upper.to_vec());
            Bounds { lower: [lower[0], lower[1], lower[2]], upper: [upper[0], upper[1], upper[2]] }
        };
        let mesh = join(Bounds::of(owned(part).iter().flat_map(|element| &element.nodes)));
        let walls =
            part.boundaries.iter().zip(boundaries).filter(|(name, _)| case.boundary[*name].reports_forces());
        Self { dimension: part.dimension, mesh, walls: walls.map(|(_, bounds)| join(bounds)).collect() }
    }

    pub(super) fn review(&self, case: &Case, warnings: &Warnings) {
        self.review_reference_length(case, warnings);
        review_transition(case, warnings);
    }

    fn review_reference_length(&self, case: &Case, warnings: &Warnings) {
        let is_viscous = case.flow.free_stream_viscosity() > 0.0;
        let length = case.flow.reference_length;
        // A far field may be any distance away, but the width of a duct shows only in the mesh as a whole.
        let mut boxes = self.walls.clone();
        if !is_external(case) {
            boxes.push(self.mesh);
        }
        let sizes: Vec<f64> = (boxes.iter().flat_map(Bounds::extent))
            .filter(|&size| size > 1e-9 * self.mesh.size())
            .map(|size| size / length)
            .collect();
        let is_unlikely = sizes.iter().all(|&size| size < SMALLEST_LIKELY_SIZE)
            || sizes.iter().all(|&size| size > LARGEST_LIKELY_SIZE);
        let length_matters = is_viscous || !self.walls.is_empty();
        if is_unlikely && length_matters && !sizes.is_empty() {
            warnings.raise(LENGTH, || {
                let (what, bounds) = self.body().map_or(("mesh measures", self.mesh), |body| ("walls span", body));
                format!(
                    "the {what} {}, but flow.reference_length is {length}, so the mesh may be in another unit: \
                     set mesh.scale, or give the length that the Reynolds number and the coefficients are based on",
                    self.show(bounds)
                )
            });
        }
    }

    /// Such as `4 × 1, walls 2 × 0.5`.
    pub fn describe(&self) -> String {
        let walls = self.body().map(|body| format!(", walls {}", self.show(body)));
        format!("mesh {}{}", self.show(self.mesh), walls.unwrap_or_default())
    }

    /// The box round all walls.
    fn body(&self) -> Option<Bounds> {
        self.walls.iter().copied().reduce(|all, wall| all.with(&wall.lower).with(&wall.upper))
    }

    fn show(&self, bounds: Bounds) -> String {
        let sides = bounds.extent().map(|side| crate::text::rounded(side, 4));
        sides[..self.dimension].join(" × ")
    }
}

fn review_transition(case: &Case, warnings: &Warnings) {
    let has_layers = case.boundary.values().any(|boundary| matches!(boundary, Boundary::Wall { .. }));
    let transition = if is_external(case) { TRANSITION_OUTSIDE } else { TRANSITION_INSIDE };
    let is_laminar = case.flow.free_stream_viscosity() > 0.0 && !case.flow.is_turbulent();
    if let Some(reynolds) = case.flow.reynolds
        && is_laminar
        && has_layers
        && reynolds >= transition
    {
        warnings.raise(TURBULENCE, || {
            format!(
                "at flow.reynolds = {reynolds:e} the flow along the walls is likely to be turbulent, and there \
                 is no turbulence model: the result is laminar unless the mesh and the step resolve the eddies; \
                 for their mean effect, set flow.turbulence = \"spalart-allmaras\""
            )
        });
    }
}

fn is_external(case: &Case) -> bool {
    case.boundary.values().any(|boundary| *boundary == Boundary::Farfield)
}
