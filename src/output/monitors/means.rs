//! Mean fields: time integrals of the primitive variables at the points that field files show.

use std::collections::BTreeMap;

use rayon::prelude::*;
use schurflow_kernels::shape::Shape;
use schurflow_runtime::Runtime;

use crate::output::field::{Cell, Field, FieldLayout, Stencil, per_shape};
use crate::output::vtk::vtu::{Block, Quantity};

/// Density, pressure, each velocity component, then the square of each.
fn sums_per_point(layout: &FieldLayout) -> usize {
    2 + 2 * layout.dimension
}

pub(crate) fn sums_per_cell(layout: &FieldLayout, shape: Shape) -> usize {
    shape.count(layout.lattice_order()) * sums_per_point(layout)
}

/// Running integrals by the trapezoid rule. On a moving mesh the points move with it.
pub(crate) struct Means {
    layout: FieldLayout,
    stencils: BTreeMap<Shape, Stencil>,
    /// Per cell, `[point][sum]`.
    pub sums: Vec<Vec<f64>>,
    /// The integrands at `time`.
    latest: Vec<Vec<f64>>,
    time: f64,
}

impl Means {
    /// Starts at a state, from zero or from the sums that a checkpoint holds.
    pub fn new(runtime: &Runtime, field: &Field, time: f64, sums: Option<Vec<Vec<f64>>>) -> Self {
        let layout = field.layout;
        let stencils =
            per_shape(field.shapes(), |shape| Stencil::lattice(layout, shape, layout.lattice_order()));
        let zeros = || field.shapes().map(|shape| vec![0.0; sums_per_cell(&layout, shape)]).collect();
        let latest = vec![Vec::new(); field.cells.len()];
        let mut means = Self { layout, stencils, sums: sums.unwrap_or_else(zeros), latest, time };
        means.advance(runtime, field, time);
        means
    }

    pub fn advance(&mut self, runtime: &Runtime, field: &Field, time: f64) {
        let half_step = (time - self.time) / 2.0;
        let add = |(cell, sums, latest): (&Cell, &mut Vec<f64>, &mut Vec<f64>)| {
            let now = integrands(&self.layout, &self.stencils[&cell.shape], cell);
            for ((sum, before), now) in sums.iter_mut().zip(&*latest).zip(&now) {
                *sum += half_step * (before + now);
            }
            *latest = now;
        };
        runtime.parallel("output", || {
            (&field.cells, &mut self.sums, &mut self.latest).into_par_iter().for_each(add)
        });
        self.time = time;
    }

    /// The means since `start`, which is before the latest state.
    pub fn quantities(&self, block: &Block, start: f64) -> Vec<Quantity> {
        let cells = &self.sums[block.first..][..block.cells.len()];
        let dimension = self.layout.dimension;
        let points = || cells.iter().flat_map(|sums| sums.chunks_exact(sums_per_point(&self.layout)));
        let mean = |sum: f64| sum / (self.time - start);
        let scalar = |name, place: usize| Quantity::new(name, points().map(|sums| [mean(sums[place])]));
        let vector = |name, component: &dyn Fn(&[f64]) -> f64| {
            let padded =
                |sums: &[f64]| [0, 1, 2].map(|i| if i < dimension { component(&sums[2 + i..]) } else { 0.0 });
            Quantity::new(name, points().map(padded))
        };
        vec![
            scalar("density", 0),
            vector("velocity", &|sums| mean(sums[0])),
            scalar("pressure", 1),
            vector("velocity_rms", &|sums| (mean(sums[dimension]) - mean(sums[0]).powi(2)).max(0.0).sqrt()),
        ]
    }
}

fn integrands(layout: &FieldLayout, stencil: &Stencil, cell: &Cell) -> Vec<f64> {
    let mut integrands = Vec::with_capacity(sums_per_cell(layout, cell.shape));
    for state in stencil.primitives(cell) {
        let velocity = &state.velocity[..layout.dimension];
        integrands.extend([state.density, state.pressure]);
        integrands.extend(velocity.iter().copied().chain(velocity.iter().map(|speed| speed * speed)));
    }
    integrands
}
