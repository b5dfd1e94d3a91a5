//! The sign and the spread of elements' Jacobians.

use rayon::prelude::*;
use schurflow_kernels::lagrange::{Lagrange, invert};
use schurflow_kernels::quadrature::Rule;
use schurflow_kernels::shape::{Point, Shape};

use super::cells::Cells;
use super::lattice::{ByShape, Lattice};
use crate::error::{Error, Result};

/// A Jacobian may vanish at a corner, where nothing is integrated, and round-off then gives it either sign.
const ROUND_OFF: f64 = 1e-9;

/// Evaluates Jacobian determinants at a fixed set of reference points.
pub(super) struct Gauge<'a> {
    cells: &'a Cells,
    samples: ByShape<Vec<(Lagrange, f64)>>,
}

impl<'a> Gauge<'a> {
    fn new(cells: &'a Cells, rule: impl Fn(Shape) -> Rule) -> Self {
        let samples = ByShape::new(|shape| {
            let rule = if cells.shapes.contains(&shape) { rule(shape) } else { Rule::default() };
            rule.points
                .iter()
                .map(|&point| Lagrange::at(shape, cells.order, point))
                .zip(rule.weights)
                .collect()
        });
        Self { cells, samples }
    }

    /// Samples at quadrature points, for [`Self::volume`].
    pub fn integrating(cells: &'a Cells) -> Self {
        Self::new(cells, |shape| Rule::new(shape, determinant_degree(shape, cells.order)))
    }

    /// Samples on a lattice that takes in faces and corners, for [`Self::ratio`].
    pub fn probing(cells: &'a Cells) -> Self {
        Self::new(cells, |shape| {
            let degree = determinant_degree(shape, cells.order);
            let steps = if cells.dimension == 2 { degree } else { degree.min(cells.order + 2) };
            let points = probes(shape, steps.max(1));
            Rule { weights: vec![1.0; points.len()], points }
        })
    }

    fn determinants(&self, element: usize) -> impl Iterator<Item = f64> {
        let nodes: Vec<Point> = self.cells.positions(element).collect();
        let samples = &self.samples[self.cells.shapes[element]];
        samples.iter().map(move |(map, weight)| weight * invert(&map.jacobian(&nodes)).1)
    }

    /// Negative for a clockwise or inside-out element.
    pub fn volume(&self, element: usize) -> f64 {
        self.determinants(element).sum()
    }

    /// The smallest determinant over the largest: 1 for an affine element, negative for a tangled one.
    pub fn ratio(&self, element: usize) -> f64 {
        let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        let (low, high) = self.determinants(element).fold((f64::INFINITY, 0.0), widen);
        if high > 0.0 && high.is_finite() { low / high } else { -1.0 }
    }
}

fn probes(shape: Shape, steps: usize) -> Vec<Point> {
    let mut points: Vec<Point> = Lattice::new(shape, steps).points().collect();
    if shape == Shape::Pyramid {
        // The Jacobian at the apex depends on the way there.
        const SIDE: f64 = 1e-4;
        points.extend(
            Lattice::new(Shape::Quad, steps).points().map(|[x, y, _]| [SIDE * x, SIDE * y, 1.0 - SIDE]),
        );
    }
    points
}

fn determinant_degree(shape: Shape, order: usize) -> usize {
    if shape.is_simplex() { shape.dimension() * (order - 1) } else { shape.dimension() * order - 1 }
}

impl Cells {
    /// Mirrors the numbering of the elements whose volume is negative.
    pub fn orient(&mut self) {
        let gauge = Gauge::integrating(self);
        let negative: Vec<usize> =
            (0..self.len()).into_par_iter().filter(|&element| gauge.volume(element) < 0.0).collect();
        for element in negative {
            let mirror = self.lattices[self.shapes[element]].permutation(|[i, j, k]| [j, i, k]);
            self.permute(element, &mirror);
        }
    }

    /// Refuses elements that are tangled or flat. `label` gives the number by which the user knows one.
    pub fn check(&self, label: impl Fn(usize) -> u64) -> Result<()> {
        let gauge = Gauge::probing(self);
        let is_tangled = |&element: &usize| gauge.ratio(element) < -ROUND_OFF;
        let tangled: Vec<usize> = (0..self.len()).into_par_iter().filter(is_tangled).collect();
        let Some(&first) = tangled.first() else { return Ok(()) };
        let others = match tangled.len() - 1 {
            0 => String::new(),
            count => format!(" (and {count} more)"),
        };
        let place = self.show_element(first);
        Err(Error::input(format!(
            "element {} near {place} is tangled{others}: its Jacobian is not positive throughout",
            label(first)
        ))
        .with_help("refine the mesh there, or untangle it: in Gmsh, set Mesh.HighOrderOptimize = 2"))
    }
}
