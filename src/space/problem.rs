//! What a case says about the flow on one rank's part of the mesh, whatever the discretisation.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use schurflow_kernels::physics::spalart_allmaras::INVERSE_WALL_DISTANCE;
use schurflow_kernels::physics::{BoundaryData, Condition, FIXED_FIELDS, Gas};
use schurflow_kernels::pointwise::{Models, Physics};
use schurflow_kernels::shape::Point;
use schurflow_runtime::World;

use super::inlet::{Opening, measure_openings};
use super::motion::Pose;
use super::stage::Stage;
use super::wall_distance::WallDistance;
use crate::Case;
use crate::case::{Boundary, Flow, Inlet, Motion, Source, Viscosity};
use crate::formula::Formula;
use crate::mesh::Part;

#[derive(Debug)]
pub(crate) struct Problem {
    pub part: Arc<Part>,
    pub gas: Gas,
    pub models: Models,
    pub physics: Arc<Physics>,
    /// With the mesh at rest, if the equations need it.
    wall_distance: Option<Arc<WallDistance>>,
    pub motion: Option<Motion>,
    pub source: Option<Source>,
    pub moment_centre: Point,
    /// How many elements this rank has condensed.
    pub condensations: AtomicU64,
    stream: Point,
    /// In the free stream, over its viscosity.
    nu_tilde: f64,
    /// In the order of [`Part::boundaries`].
    boundaries: Vec<Boundary>,
    openings: Vec<Opening>,
    changes_with_time: bool,
}

fn gas(flow: &Flow) -> Gas {
    Gas {
        gamma: flow.gamma,
        pressure: flow.free_stream_pressure(),
        viscosity: flow.free_stream_viscosity(),
        prandtl: flow.prandtl,
        sutherland: (flow.viscosity == Viscosity::Sutherland).then_some(flow.sutherland_ratio),
    }
}

impl Problem {
    /// Collective. The case must have a condition for each of the mesh's boundaries.
    pub fn new(case: &Case, part: Arc<Part>, world: &World) -> Self {
        let flow = &case.flow;
        let inputs_change = case
            .formula_settings()
            .iter()
            .any(|setting| setting.section() != "initial" && setting.depends_on_time());
        let is_wall =
            |boundary: usize| matches!(case.boundary[&part.boundaries[boundary]], Boundary::Wall { .. });
        Self {
            gas: gas(flow),
            models: Self::models(case),
            wall_distance: flow.is_turbulent().then(|| Arc::new(WallDistance::gather(&part, world, is_wall))),
            nu_tilde: flow.nu_tilde,
            physics: Arc::new(Self::physics(case, part.dimension)),
            motion: case.motion.clone(),
            source: case.source.clone(),
            moment_centre: flow.moment_centre.point(),
            condensations: AtomicU64::new(0),
            stream: flow.free_stream_velocity(),
            boundaries: part.boundaries.iter().map(|name| case.boundary[name].clone()).collect(),
            openings: measure_openings(case, &part, world),
            changes_with_time: inputs_change || case.motion.is_some(),
            part,
        }
    }

    pub fn models(case: &Case) -> Models {
        Models {
            gas: gas(&case.flow),
            is_accelerated: case.source.as_ref().is_some_and(|source| !source.acceleration.is_implied()),
            reference_length: case.flow.reference_length,
            is_turbulent: case.flow.is_turbulent(),
            captures_shocks: case.space.captures_shocks(&case.flow),
        }
    }

    /// The equations that a case asks for.
    pub fn physics(case: &Case, dimension: usize) -> Physics {
        Self::models(case).physics(dimension)
    }

    pub fn condition(&self, boundary: usize) -> Condition {
        let boundary = &self.boundaries[boundary];
        match boundary {
            Boundary::Wall { blowing: None, .. } if !self.gas.is_viscous() => Condition::Slip,
            Boundary::Wall { temperature: None, .. } => Condition::HeatFluxWall,
            Boundary::Wall { .. } => Condition::IsothermalWall,
            Boundary::Farfield => Condition::FarField,
            Boundary::Slip | Boundary::Symmetry => Condition::Slip,
            Boundary::Inflow { .. } => match boundary.inlet() {
                Some(Inlet::Velocity { .. }) => Condition::VelocityInflow,
                Some(Inlet::MassFlow { .. }) => Condition::MassFluxInflow,
                Some(Inlet::Reservoir { .. }) | None => Condition::Inflow,
            },
            Boundary::Outflow { .. } => Condition::Outflow,
            Boundary::State { .. } => Condition::State,
        }
    }

    /// What the boundary's [`Condition`] reads. The rest is the free stream's.
    pub fn boundary_data(&self, boundary: usize, point: Point, time: f64) -> BoundaryData<f64> {
        let value = |formula: &Formula| formula.eval(point, time);
        let mut data = BoundaryData {
            density: 1.0,
            velocity: self.stream,
            pressure: self.gas.pressure,
            temperature: 1.0,
            mass_flux: 0.0,
            heat_flux: 0.0,
            nu_tilde: self.gas.viscosity * self.boundaries[boundary].nu_tilde().map_or(self.nu_tilde, value),
        };
        match &self.boundaries[boundary] {
            Boundary::Farfield | Boundary::Slip | Boundary::Symmetry | Boundary::Inflow { .. } => {}
            Boundary::Wall { temperature, heat_flux, velocity, blowing } => {
                data.temperature = temperature.as_ref().map_or(1.0, value);
                data.heat_flux = heat_flux.as_ref().map_or(0.0, value);
                data.mass_flux = blowing.as_ref().map_or(0.0, value);
                data.velocity = velocity.eval(point, time);
            }
            Boundary::Outflow { pressure, temperature } => {
                data.pressure = value(pressure);
                data.temperature = value(temperature);
            }
            Boundary::State { density, velocity, pressure, .. } => {
                data.density = value(density);
                data.velocity = velocity.eval(point, time);
                data.pressure = value(pressure);
            }
        }
        match self.boundaries[boundary].inlet() {
            None => {}
            Some(Inlet::Reservoir { total_pressure, total_temperature, direction }) => {
                let takes_normal = direction.is_implied() && !self.openings[boundary].faces_stream;
                data.velocity = if takes_normal { [0.0; 3] } else { direction.eval(point, time) };
                data.pressure = value(total_pressure);
                data.temperature = value(total_temperature);
            }
            Some(Inlet::Velocity { velocity, temperature }) => {
                data.velocity = velocity.eval(point, time);
                data.temperature = value(temperature);
            }
            Some(Inlet::MassFlow { mass_flow, temperature, direction }) => {
                data.mass_flux = value(mass_flow) / self.openings[boundary].area;
                data.velocity = direction.eval(point, time);
                data.temperature = value(temperature);
            }
        }
        data
    }

    /// What the equations' own source reads at a point: the acceleration, and one over the distance to the walls.
    pub fn fixed_fields(&self, point: Point, stage: &Stage) -> [f64; FIXED_FIELDS] {
        let mut fields = [0.0; FIXED_FIELDS];
        if let Some(source) = &self.source {
            fields[..3].copy_from_slice(&source.acceleration.eval(point, stage.time));
        }
        if let Some(distance) = &stage.wall_distance {
            fields[INVERSE_WALL_DISTANCE] = distance.at(point).recip();
        }
        fields
    }

    /// With the mesh in a pose, or at rest.
    pub fn wall_distance_in(&self, pose: Option<&Pose>) -> Option<Arc<WallDistance>> {
        let at_rest = self.wall_distance.as_ref()?;
        Some(pose.map_or_else(|| at_rest.clone(), |pose| Arc::new(at_rest.moved(pose))))
    }

    /// Whether the fixed fields of a mesh at rest depend on time.
    pub fn fixed_fields_change(&self) -> bool {
        self.source.as_ref().is_some_and(|source| source.acceleration.depends_on_time())
    }

    /// The source that does not depend on the state, for each variable.
    pub fn given_source(&self, point: Point, time: f64, values: &mut [f64]) {
        values.fill(0.0);
        let Some(source) = &self.source else { return };
        let dimension = self.part.dimension;
        values[0] = source.mass.eval(point, time);
        values[1..=dimension].copy_from_slice(&source.momentum.eval(point, time)[..dimension]);
        values[1 + dimension] = source.energy.eval(point, time);
        if let Some(nu_tilde) = &source.nu_tilde {
            values[2 + dimension] = self.gas.viscosity * nu_tilde.eval(point, time);
        }
    }

    /// Whether the geometry, the boundary data or the source must be renewed at each stage.
    pub fn changes_with_time(&self) -> bool {
        self.changes_with_time
    }

    /// Whether any boundary is the surface of a body.
    pub fn has_bodies(&self) -> bool {
        self.boundaries.iter().any(Boundary::reports_forces)
    }
}
