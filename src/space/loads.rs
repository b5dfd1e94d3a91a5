//! What the flow does to the boundaries.

use bumpalo::Bump;
use schurflow_kernels::element::SurfaceLoad;
use schurflow_kernels::physics::BoundaryLoad;
use schurflow_kernels::shape::Point;

use super::domain::Domain;
use super::stage::Stage;
use crate::mesh::{Element, Link};

/// What the flow does to one boundary.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Load {
    /// The force of the pressure less the free-stream pressure.
    pub pressure: Point,
    pub friction: Point,
    /// Both about `moment_centre`, which moves with the body.
    pub pressure_moment: Point,
    pub friction_moment: Point,
    /// The force's rate of work on the boundary, as it moves and slides.
    pub power: f64,
    /// All three are out of the fluid.
    pub mass_flow: f64,
    pub heat_flow: f64,
    pub energy_flow: f64,
}

/// The load at one quadrature point of a boundary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SurfacePoint {
    pub boundary: usize,
    /// The element's number in the whole mesh.
    pub element: usize,
    pub position: Point,
    /// Out of the fluid.
    pub normal: Point,
    /// Less the free-stream pressure.
    pub pressure: f64,
    /// The viscous force per area on the body.
    pub friction: Point,
    /// Both are out of the fluid.
    pub mass_flux: f64,
    pub heat_flux: f64,
    /// The element's height in wall units, on a wall with no slip.
    pub y_plus: f64,
    /// The area that the point stands for.
    pub area: f64,
}

/// The loads on one patch.
#[derive(Default)]
pub(super) struct PatchLoads {
    /// By boundary.
    pub totals: Vec<Load>,
    pub points: Vec<SurfacePoint>,
}

impl PatchLoads {
    pub fn clear(&mut self, boundaries: usize) {
        self.points.clear();
        self.totals.clear();
        self.totals.resize(boundaries, Load::default());
    }

    pub fn add(
        &mut self,
        domain: &Domain,
        stage: &Stage,
        element: &Element,
        load: SurfaceLoad,
        arena: &Bump,
    ) {
        let Link::Boundary(boundary) = element.links[load.face] else { return };
        let SurfaceLoad { area, normal, height, per_area, .. } = load;
        let BoundaryLoad { pressure, friction, power, mass_flux, heat_flux, energy_flux, wall_units } =
            per_area;
        let cell = stage.cell(element, arena);
        let reference = domain.scheme.reference(element.shape);
        let position = reference.position(load.point, cell.nodes);
        let centre =
            stage.pose.map_or(domain.problem.moment_centre, |pose| pose.carry(domain.problem.moment_centre));
        let total = &mut self.totals[boundary];
        for (i, j, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
            total.pressure[i] += area * pressure * normal[i];
            total.friction[i] += area * friction[i];
            let moment = |force: Point| {
                area * ((position[j] - centre[j]) * force[k] - (position[k] - centre[k]) * force[j])
            };
            total.pressure_moment[i] += pressure * moment(normal);
            total.friction_moment[i] += moment(friction);
        }
        total.power += area * power;
        total.mass_flow += area * mass_flux;
        total.heat_flow += area * heat_flux;
        total.energy_flow += area * energy_flux;
        self.points.push(SurfacePoint {
            boundary,
            element: element.id,
            position,
            normal,
            pressure,
            friction,
            mass_flux,
            heat_flux,
            y_plus: height * wall_units,
            area,
        });
    }
}
