//! A solver on a test's own mesh, and measurements of its state that use none of the element kernels.

use std::rc::Rc;
use std::sync::Arc;

use schurflow_kernels::basis::Basis;
use schurflow_kernels::lagrange::{Lagrange, invert};
use schurflow_kernels::quadrature::Rule;
use schurflow_kernels::shape::Point;
use schurflow_runtime::{Pin, Runtime, Settings, World};

use crate::mesh::{Division, Mesh, Part};
use crate::solver::{Plan, Solver, Step};
use crate::{Case, Result};

/// A case must name a mesh, though a simulation is given its own.
const UNUSED_MESH: &str = "mesh.file = \"unused.msh\"\n";

pub struct Simulation {
    pub case: Case,
    pub solver: Solver,
    part: Arc<Part>,
}

/// The flow at one quadrature point.
pub struct Sample {
    pub point: Point,
    pub volume: f64,
    pub conserved: Vec<f64>,
    /// `[axis][variable]`: mixed HDG's own variable, or else the derivative of the state.
    pub gradient: Vec<f64>,
    pub velocity: Point,
    pub pressure: f64,
    pub temperature: f64,
}

impl Simulation {
    pub fn new(mesh: &Mesh, text: &str, overrides: &[&str]) -> Self {
        Self::on_threads(1, mesh, text, overrides).unwrap()
    }

    /// Starts from the case's initial state.
    pub fn on_threads(threads: usize, mesh: &Mesh, text: &str, overrides: &[&str]) -> Result<Self> {
        let case = Case::from_text(&format!("{UNUSED_MESH}{text}"), overrides)?;
        let world = World::alone();
        case.check_mesh(mesh.dimension(), mesh.boundaries())?;
        let plan = Plan::choose(&case, &mesh.census(), &world, threads)?;
        let patch_size = plan.patch_size();
        let subdomains = case.linear.subdomains;
        let part = Arc::new(mesh.divide(Division { rank: 0, ranks: 1, patch_size, subdomains }).unwrap());
        let plan = plan.refined(&case, &part, &world)?;
        let mut settings = Settings::default();
        settings.threads = Some(threads);
        settings.pin = Pin::None;
        settings.executor = case.runtime.executor.into();
        let mut solver = Solver::new(&case, &plan, part.clone(), Rc::new(Runtime::new(world, &settings)?))?;
        solver.project(0.0, |point| formulas(&case, part.dimension, point, 0.0))?;
        Ok(Self { case, solver, part })
    }

    /// Marches to the case's end, or to the steady state if it has none.
    pub fn finished(mut self) -> Self {
        match self.case.time.end {
            Some(end) => drop(self.march(end)),
            None => assert!(
                (0..100).any(|_| self.solver.steady_iteration().unwrap().converged),
                "there is no steady state after 100 iterations"
            ),
        }
        self
    }

    pub fn march(&mut self, until: f64) -> Vec<Step> {
        std::iter::from_fn(|| (self.solver.time() < until).then(|| self.solver.step(until).unwrap()))
            .collect()
    }

    /// All coefficients, in the order of the mesh's elements.
    pub fn state(&self) -> Vec<f64> {
        let mut state: Vec<_> =
            self.part.elements.iter().map(|element| element.id).zip(self.solver.state()).collect();
        state.sort_by_key(|entry| entry.0);
        state.into_iter().flat_map(|entry| entry.1).collect()
    }

    /// The whole force on one boundary.
    pub fn force(&self, boundary: &str) -> Point {
        let load = self.solver.loads().unwrap()[self.boundary(boundary)];
        std::array::from_fn(|axis| load.pressure[axis] + load.friction[axis])
    }

    pub fn boundary(&self, name: &str) -> usize {
        self.part.boundaries.iter().position(|boundary| boundary == name).unwrap()
    }

    /// The L2 distance from the case's initial formulas, taken at the present time.
    pub fn error(&self) -> f64 {
        self.rms(|sample| {
            let exact = formulas(&self.case, self.part.dimension, sample.point, self.solver.time());
            super::norm(sample.conserved.iter().zip(exact).map(|(found, exact)| found - exact))
        })
    }

    pub fn rms(&self, quantity: impl Fn(&Sample) -> f64) -> f64 {
        let samples = self.samples();
        let squares: f64 = samples.iter().map(|sample| sample.volume * quantity(sample).powi(2)).sum();
        (squares / samples.iter().map(|sample| sample.volume).sum::<f64>()).sqrt()
    }

    /// The integrals of the conserved variables.
    pub fn totals(&self) -> Vec<f64> {
        let samples = self.samples();
        let total = |variable| samples.iter().map(|sample| sample.volume * sample.conserved[variable]).sum();
        (0..self.part.dimension + 2).map(total).collect()
    }

    pub fn samples(&self) -> Vec<Sample> {
        let flow = &self.case.flow;
        let order = self.case.space.order;
        let dimension = self.part.dimension;
        let state = self.solver.state();
        let gradients = self.solver.gradient().unwrap();
        let nodes: Vec<_> = self.part.elements.iter().map(|element| self.solver.nodes(element)).collect();
        let combine = |coefficients: &[f64], factors: &[f64]| -> Vec<f64> {
            let width = coefficients.len() / factors.len();
            (0..width)
                .map(|i| factors.iter().zip(coefficients.chunks(width)).map(|(f, c)| f * c[i]).sum())
                .collect()
        };
        let mut samples = Vec::new();
        for &shape in &self.part.shapes {
            let basis = Basis::new(shape, order);
            let rule = Rule::new(shape, (2 * order + 2).max(order + dimension * self.part.order));
            for (&reference, weight) in rule.points.iter().zip(&rule.weights) {
                let jets = basis.jets(reference);
                let map = Lagrange::at(shape, self.part.order, reference);
                let values = basis.values(reference);
                for index in (0..state.len()).filter(|&index| self.part.elements[index].shape == shape) {
                    let (inverse, determinant) = invert(&map.jacobian(&nodes[index]));
                    let derivative = |axis: usize| {
                        let slopes =
                            jets.iter().map(|jet| (0..3).map(|a| jet.gradient[a] * inverse[a][axis]).sum());
                        combine(&state[index], &slopes.collect::<Vec<f64>>())
                    };
                    let conserved = combine(&state[index], &values);
                    let velocity: Point = std::array::from_fn(|i| {
                        if i < dimension { conserved[1 + i] / conserved[0] } else { 0.0 }
                    });
                    let kinetic = conserved[0] * super::norm(velocity).powi(2) / 2.0;
                    let pressure = (flow.gamma - 1.0) * (conserved[dimension + 1] - kinetic);
                    samples.push(Sample {
                        point: map.position(&nodes[index]),
                        volume: weight * determinant,
                        gradient: match &gradients {
                            Some(gradients) => combine(&gradients[index], &values),
                            None => (0..dimension).flat_map(derivative).collect(),
                        },
                        temperature: pressure / conserved[0] / flow.free_stream_pressure(),
                        conserved,
                        velocity,
                        pressure,
                    });
                }
            }
        }
        samples
    }
}

/// The variables that a case's initial formulas give.
pub fn formulas(case: &Case, dimension: usize, point: Point, time: f64) -> Vec<f64> {
    let initial = &case.initial;
    let density = initial.density.eval(point, time);
    let velocity = initial.velocity.eval(point, time);
    let mut conserved = vec![density];
    conserved.extend(velocity[..dimension].iter().map(|component| density * component));
    let internal_energy = initial.pressure.eval(point, time) / (case.flow.gamma - 1.0);
    conserved.push(internal_energy + density * super::norm(velocity).powi(2) / 2.0);
    conserved.extend(case.flow.is_turbulent().then(|| density * case.initial_nu_tilde(point)));
    conserved.extend(case.space.captures_shocks(&case.flow).then_some(0.0));
    conserved
}
