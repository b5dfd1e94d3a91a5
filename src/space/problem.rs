//! What a case says about the flow on one rank's part of the mesh, whatever the discretisation.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use schurflow_kernels::physics::{BOUNDARY_DATA, Condition, Gas};
use schurflow_kernels::shape::Point;

use crate::Case;
use crate::case::{Boundary, Motion, Source, Viscosity};
use crate::mesh::Part;

#[derive(Debug)]
pub(crate) struct Problem {
    pub part: Arc<Part>,
    pub gas: Gas,
    pub motion: Option<Motion>,
    pub source: Option<Source>,
    pub moment_centre: Point,
    /// How many elements this rank has condensed.
    pub condensations: AtomicU64,
    stream: Point,
    /// In the order of [`Part::boundaries`].
    boundaries: Vec<Boundary>,
}

impl Problem {
    /// The case must have a condition for each of the mesh's boundaries.
    pub fn new(case: &Case, part: Arc<Part>) -> Self {
        let flow = &case.flow;
        Self {
            gas: Gas {
                gamma: flow.gamma,
                pressure: flow.free_stream_pressure(),
                viscosity: flow.free_stream_viscosity(),
                prandtl: flow.prandtl,
                sutherland: (flow.viscosity == Viscosity::Sutherland).then_some(flow.sutherland_ratio),
            },
            motion: case.motion.clone(),
            source: case.source.clone(),
            moment_centre: flow.moment_centre.point(),
            condensations: AtomicU64::new(0),
            stream: flow.free_stream_velocity(),
            boundaries: part.boundaries.iter().map(|name| case.boundary[name].clone()).collect(),
            part,
        }
    }

    pub fn condition(&self, boundary: usize) -> Condition {
        match self.boundaries[boundary] {
            Boundary::Wall { .. } if !self.gas.is_viscous() => Condition::Slip,
            Boundary::Wall { temperature: None, .. } => Condition::AdiabaticWall,
            Boundary::Wall { .. } => Condition::IsothermalWall,
            Boundary::Farfield => Condition::FarField,
            Boundary::Slip | Boundary::Symmetry => Condition::Slip,
            Boundary::Inflow { .. } => Condition::Inflow,
            Boundary::Outflow { .. } => Condition::Outflow,
            Boundary::State { .. } => Condition::State,
        }
    }

    /// What [`Condition`] lists for the boundary.
    pub fn boundary_data(&self, boundary: usize, point: Point, time: f64) -> [f64; BOUNDARY_DATA] {
        let (first, [x, y, z], last) = match &self.boundaries[boundary] {
            Boundary::Wall { temperature, velocity } => (
                temperature.as_ref().map_or(1.0, |formula| formula.eval(point, time)),
                velocity.eval(point, time),
                0.0,
            ),
            Boundary::Farfield | Boundary::Slip | Boundary::Symmetry => (1.0, self.stream, self.gas.pressure),
            Boundary::Outflow { pressure } => (1.0, self.stream, pressure.eval(point, time)),
            Boundary::Inflow { total_temperature: first, direction: vector, total_pressure: last }
            | Boundary::State { density: first, velocity: vector, pressure: last } => {
                (first.eval(point, time), vector.eval(point, time), last.eval(point, time))
            }
        };
        [first, x, y, z, last]
    }

    /// Whether the geometry, the boundary data or the source must be renewed at each stage.
    pub fn changes_with_time(&self) -> bool {
        let boundary_changes = |boundary: &Boundary| match boundary {
            Boundary::Wall { temperature, velocity } => {
                velocity.depends_on_time()
                    || temperature.as_ref().is_some_and(|formula| formula.depends_on_time())
            }
            Boundary::Farfield | Boundary::Slip | Boundary::Symmetry => false,
            Boundary::Outflow { pressure } => pressure.depends_on_time(),
            Boundary::Inflow { total_temperature: first, direction: vector, total_pressure: last }
            | Boundary::State { density: first, velocity: vector, pressure: last } => {
                first.depends_on_time() || vector.depends_on_time() || last.depends_on_time()
            }
        };
        let source_changes = |source: &Source| {
            source.mass.depends_on_time()
                || source.momentum.depends_on_time()
                || source.energy.depends_on_time()
        };
        self.motion.is_some()
            || self.source.as_ref().is_some_and(source_changes)
            || self.boundaries.iter().any(boundary_changes)
    }

    /// Whether any boundary is the surface of a body.
    pub fn has_bodies(&self) -> bool {
        self.boundaries.iter().any(Boundary::reports_forces)
    }

    pub fn sound_speed(&self) -> f64 {
        (self.gas.gamma * self.gas.pressure).sqrt()
    }

    /// The free stream's density, momentum and total energy.
    pub fn variable_scales(&self) -> Vec<f64> {
        self.by_variable(1.0, self.gas.pressure / (self.gas.gamma - 1.0) + 0.5)
    }

    /// Factors under which a sound wave is equally large in every variable.
    pub fn variable_weights(&self) -> Vec<f64> {
        let speed = self.sound_speed().max(1.0);
        self.by_variable(speed.recip(), (self.gas.gamma - 1.0) / (speed * speed))
    }

    fn by_variable(&self, momentum: f64, energy: f64) -> Vec<f64> {
        std::iter::once(1.0)
            .chain(std::iter::repeat_n(momentum, self.part.dimension))
            .chain([energy])
            .collect()
    }
}
