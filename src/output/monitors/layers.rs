//! Whether the mesh resolves the turbulent layers on its walls.

use schurflow_runtime::World;

use crate::Case;
use crate::mesh::Part;
use crate::output::team;
use crate::solver::SurfacePoint;

/// A leading edge has a thin layer on any mesh, so this share of a wall may be too coarse.
const TOLERATED_SHARE: f64 = 0.2;

/// The height of the first element, in wall units, up to which an order gives a plate's friction to about 1%.
fn greatest_y_plus(order: usize) -> f64 {
    2.0 * (order * order) as f64
}

/// Collective.
pub(crate) fn warn_of_coarse_walls(world: &World, case: &Case, part: &Part, surface: &[SurfacePoint]) {
    if !case.flow.is_turbulent() {
        return;
    }
    let order = case.space.order;
    let greatest = greatest_y_plus(order);
    let mut areas = vec![0.0; part.boundaries.len()];
    let mut coarse_areas = areas.clone();
    let mut coarse_heights = areas.clone();
    for point in surface {
        areas[point.boundary] += point.area;
        if point.y_plus > greatest {
            coarse_areas[point.boundary] += point.area;
            coarse_heights[point.boundary] += point.area * point.y_plus;
        }
    }
    let [areas, coarse_areas, coarse_heights] =
        [areas, coarse_areas, coarse_heights].map(|own| team::sum(world, own));
    for (boundary, name) in part.boundaries.iter().enumerate() {
        let share = coarse_areas[boundary] / areas[boundary];
        if share > TOLERATED_SHARE {
            part.warnings.raise(&format!("coarse wall {name}"), || {
                format!(
                    "the wall `{name}` is under-resolved: on {:.0}% of it the first element is about {:.0} wall units \
                     high, and order {order} needs y⁺ below {greatest}, so the friction is wrong; \
                     refine the mesh towards the wall, or raise space.order",
                    100.0 * share,
                    coarse_heights[boundary] / coarse_areas[boundary]
                )
            });
        }
    }
}
