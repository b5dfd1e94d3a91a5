//! Moves the state into and out of the solver.

use bumpalo::Bump;
use schurflow_kernels::projection::Projector;
use schurflow_kernels::shape::Point;
use schurflow_runtime::Reduction;

use super::{Marcher, Solver};
use crate::linear::SET_UP;
use crate::mesh::Element;
use crate::{Error, Result};

/// Modal coefficients of this rank's elements, in the order of `Part::elements`; each `[mode][component]`.
pub(crate) type Coefficients = Vec<Vec<f64>>;

/// The Gauss points that a projection takes beyond the scheme's, since a coarse mesh need not resolve the
/// initial state.
const EXTRA_POINTS_2D: usize = 5;
const EXTRA_POINTS_3D: usize = 2;

const UNBALANCED: &str = "no traces balance the fluxes of the initial state, so the first step is less accurate and \
                          does not conserve exactly; smooth the initial state, or use space.method = \"dg\"";

impl Solver {
    /// Sets the state to the L2 projection of a field, whose leading entries are the conserved variables.
    pub fn project<F: AsRef<[f64]>>(&mut self, time: f64, field: impl Fn(Point) -> F + Sync) -> Result<()> {
        self.space.hold_mesh(time)?;
        let domain = &*self.space.domain;
        let state = &self.space.vectors.state.elements;
        let orders = domain.scheme.orders;
        let shapes = &domain.part().shapes;
        let points =
            orders.points + if domain.scheme.dimension == 2 { EXTRA_POINTS_2D } else { EXTRA_POINTS_3D };
        let projectors: Vec<_> = shapes
            .iter()
            .map(|&shape| {
                Projector::new(shape, domain.scheme.variables(), orders.solution, orders.geometry, points)
            })
            .collect();
        let field =
            |point, values: &mut [f64]| values.copy_from_slice(&field(point).as_ref()[..values.len()]);
        self.space.runtime.for_each(SET_UP, state.patches().len(), |patch| {
            let stage = domain.stage.read();
            let projector = &projectors[domain.shape_position(patch)];
            let mut arena = Bump::new();
            for (element, values) in domain
                .elements(patch)
                .iter()
                .zip(state.patches()[patch].write().chunks_exact_mut(state.size(patch)))
            {
                arena.reset();
                projector.project(stage.cell(element, &arena).nodes, &field, values, &arena);
            }
        });
        self.complete_state(time)
    }

    /// Sets the state. Modes that the space lacks are dropped, and those that the coefficients lack are zero.
    pub fn set_state(&mut self, time: f64, coefficients: &Coefficients) -> Result<()> {
        self.space.hold_mesh(time)?;
        let state = &self.space.vectors.state.elements;
        let mut coefficients = coefficients.iter();
        for (patch, values) in state.patches().iter().enumerate() {
            for (values, given) in values.write().chunks_exact_mut(state.size(patch)).zip(&mut coefficients) {
                for (index, value) in values.iter_mut().enumerate() {
                    *value = given.get(index).copied().unwrap_or(0.0);
                }
            }
        }
        self.complete_state(time)
    }

    /// Completes and checks a state that came from outside.
    pub(super) fn complete_state(&mut self, time: f64) -> Result<()> {
        self.time = time;
        if matches!(self.marcher, Marcher::Explicit(_)) {
            self.marcher = Marcher::Idle;
        }
        if let Marcher::Unsteady(esdirk) = &mut self.marcher {
            esdirk.reset();
            self.space.move_mesh(time)?;
        }
        self.space.keep_positive()?;
        let balanced = self.space.method.initialise_traces(&self.space.runtime)?;
        if self.space.diagnose()?.is_physical() {
            // A steady run solves for its traces, but a time step's first stage takes them as they are.
            if !balanced && matches!(self.marcher, Marcher::Unsteady(_)) {
                self.space.domain.part().warnings.raise("initial traces", || UNBALANCED.into());
            }
            return Ok(());
        }
        let location =
            self.space.least_positive_element().map_or(String::new(), |location| format!(" in {location}"));
        let cure =
            if self.problem().models.captures_shocks { "" } else { "set space.shock_capturing = true, " };
        Err(Error::input(format!(
            "at order {}, the initial density or pressure is not positive{location}",
            self.space.order()
        ))
        .with_help(format!(
            "a polynomial overshoots at a sharp change: {cure}smooth the initial state there, or refine the mesh"
        )))
    }

    /// Local. It is always of the plan's order.
    pub fn state(&self) -> Coefficients {
        let mut state = self.space.vectors.state.elements.blocks();
        let variables = self.space.domain.scheme.variables();
        for (values, element) in state.iter_mut().zip(&self.space.domain.part().elements) {
            values.resize(element.shape.count(self.plan.order) * variables, 0.0);
        }
        state
    }

    /// Mixed HDG's gradient variable, `[mode][axis][variable]` at the plan's order.
    pub fn gradient(&self) -> Result<Option<Coefficients>> {
        let scheme = &self.space.domain.scheme;
        let dimension = scheme.dimension;
        let variables = scheme.variables();
        let by_mode = |(by_axis, element): (Vec<f64>, &Element)| {
            let axes: Vec<&[f64]> = by_axis.chunks_exact(by_axis.len() / dimension).collect();
            let entry = |index: usize| {
                let variable = index % variables;
                let axis = index / variables % dimension;
                let mode = index / (dimension * variables);
                axes[axis].get(mode * variables + variable)
            };
            (0..element.shape.count(self.plan.order) * dimension * variables)
                .map(|index| entry(index).copied().unwrap_or(0.0))
                .collect()
        };
        let gradients = self.space.method.gradient_variable(&self.space.runtime)?;
        Ok(gradients.map(|gradients| {
            gradients.into_iter().zip(&self.space.domain.part().elements).map(by_mode).collect()
        }))
    }

    /// Local: an element's nodes at the present time.
    #[cfg(test)]
    pub fn nodes(&self, element: &Element) -> Vec<Point> {
        self.space.domain.stage.read().cell(element, &Bump::new()).nodes.to_vec()
    }

    /// The highest order at which any coefficient is not zero.
    pub(super) fn occupied_order(&self) -> usize {
        let variables = self.space.domain.scheme.variables();
        let order = |(values, element): (&Vec<f64>, &Element)| {
            let used = values.iter().rposition(|&value| value != 0.0).unwrap_or(0);
            (0..self.plan.order).take_while(|&order| element.shape.count(order) * variables <= used).count()
        };
        let mut highest =
            [self.state().iter().zip(&self.space.domain.part().elements).map(order).max().unwrap_or(0)
                as f64];
        self.space.runtime.world().all_reduce(&mut highest, Reduction::Max);
        highest[0] as usize
    }
}
