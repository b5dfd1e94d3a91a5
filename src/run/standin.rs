//! Holds the place of the solver until it lands.
#![allow(unused, missing_docs)]
pub(crate) use crate::solver::*;
use crate::{
    Case, Error, Result,
    mesh::{Element, Part},
};
use schurflow_kernels::{
    basis::Basis,
    lagrange::Lagrange,
    quadrature::Rule,
    shape::{Point, Shape},
};
use schurflow_runtime::{Runtime, World};
use std::{rc::Rc, sync::Arc};

pub(crate) struct MeshSize {
    pub dimension: usize,
    pub counts: Vec<(Shape, usize)>,
    pub order: usize,
}
pub(crate) struct Plan;
impl std::fmt::Display for Plan {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("none")
    }
}
impl Plan {
    pub fn choose(_: &Case, _: &MeshSize, _: &World) -> Result<Self> {
        Ok(Self)
    }
    pub fn check_memory(&self) -> Result<()> {
        Ok(())
    }
    pub fn unknowns(&self) -> u64 {
        0
    }
    pub fn memory_forecast(&self) -> u64 {
        0
    }
    pub fn patch_size(&self) -> usize {
        16
    }
    pub fn apply_to(&self, _: &mut Case) {}
}
pub(crate) struct Solver {
    part: Arc<Part>,
    order: usize,
    state: Coefficients,
    time: f64,
}
impl Solver {
    pub fn new(case: &Case, _: &Plan, part: Arc<Part>, _: Rc<Runtime>) -> Result<Self> {
        Ok(Self { part, order: case.space.order, state: Vec::new(), time: 0.0 })
    }
    pub fn project(&mut self, _: f64, field: impl Fn(Point) -> [f64; 5] + Sync) -> Result<()> {
        let variables = self.part.dimension + 2;
        for element in crate::output::owned(&self.part) {
            let (basis, rule) =
                (Basis::new(element.shape, self.order), Rule::new(element.shape, 2 * self.order + 2));
            let mut state = vec![0.0; basis.modes().len() * variables];
            for (&point, weight) in rule.points.iter().zip(&rule.weights) {
                let value =
                    field(Lagrange::at(element.shape, self.part.order, point).position(&element.nodes));
                for (mode, shape) in basis.values(point).iter().enumerate() {
                    (0..variables).for_each(|v| state[mode * variables + v] += weight * shape * value[v]);
                }
            }
            self.state.push(state);
        }
        Ok(())
    }
    pub fn set_state(&mut self, time: f64, state: &Coefficients) -> Result<()> {
        (self.time, self.state) = (time, state.clone());
        Ok(())
    }
    pub fn next_step(&self) -> f64 {
        1.0
    }
    pub fn set_next_step(&mut self, _: f64) {}
    pub fn time(&self) -> f64 {
        self.time
    }
    pub fn state(&self) -> Coefficients {
        self.state.clone()
    }
    pub fn gradient(&self) -> Option<Coefficients> {
        None
    }
    pub fn step(&mut self, _: f64) -> Result<Step> {
        Err(Error::failure("this build has no solver"))
    }
    pub fn begin_steady(&mut self) {}
    pub fn steady_iteration(&mut self) -> Result<SteadyIteration> {
        Err(Error::failure("this build has no solver"))
    }
    pub fn loads(&mut self) -> Result<Vec<Load>> {
        Ok(vec![Load::default(); self.part.boundaries.len()])
    }
    pub fn surface(&mut self) -> Result<Vec<SurfacePoint>> {
        Ok(Vec::new())
    }
    pub fn nodes(&self, element: &Element) -> Vec<Point> {
        element.nodes.to_vec()
    }
    pub fn counters(&self) -> Counters {
        Counters::default()
    }
    pub fn matrix_bytes(&self) -> u64 {
        0
    }
}
