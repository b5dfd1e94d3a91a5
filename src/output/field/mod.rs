//! A flow on a set of curved elements, and its values at fixed reference points.

mod additions;
pub(super) mod diff;
pub(crate) mod gas;
pub(crate) mod sampler;

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use schurflow_kernels::basis::Basis;
use schurflow_kernels::lagrange::{Lagrange, invert};
use schurflow_kernels::quadrature::Rule;
use schurflow_kernels::shape::{Point, Shape};
use serde::{Deserialize, Serialize};

pub(crate) use self::additions::Additions;
use self::gas::{Conserved, Gas, Primitive};
use crate::Case;
use crate::mesh::{Bounds, Element, Part};
use crate::solver::Solver;
use crate::space::{Pose, Problem, WallDistance};

/// What all elements of a field have in common.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FieldLayout {
    pub dimension: usize,
    /// The gas's conserved variables come first. Older checkpoints hold no others, and give no count.
    #[serde(default)]
    pub variables: usize,
    #[serde(default)]
    pub additions: Additions,
    pub order: usize,
    pub geometry_order: usize,
    pub gas: Gas,
}

/// One element with its solution.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cell {
    /// Its number in the whole mesh.
    pub id: usize,
    pub shape: Shape,
    /// Where its nodes are at the field's time.
    pub nodes: Vec<Point>,
    /// Modal coefficients, `[mode][variable]`.
    pub state: Vec<f64>,
}

/// The flow on some or all elements of a mesh.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Field {
    pub layout: FieldLayout,
    pub cells: Vec<Cell>,
}

/// Where the mesh is at one time.
#[derive(Clone, Copy)]
pub(crate) struct Placement(Option<Pose>);

impl Placement {
    pub fn at(case: &Case, time: f64) -> Self {
        Self(case.motion.as_ref().map(|motion| Pose::new(motion, time).held_still()))
    }

    /// Absent if the equations do not need it.
    pub fn wall_distance(self, problem: &Problem) -> Option<Arc<WallDistance>> {
        problem.wall_distance_in(self.0.as_ref())
    }

    pub fn nodes(self, element: &Element) -> impl ExactSizeIterator<Item = Point> {
        element.nodes.iter().map(move |&node| self.0.map_or(node, |pose| pose.position(node)))
    }
}

impl FieldLayout {
    pub fn of(case: &Case, part: &Part) -> Self {
        let gas = Gas { gamma: case.flow.gamma, mach: case.flow.mach };
        Self {
            dimension: part.dimension,
            variables: Problem::physics(case, part.dimension).variables(),
            additions: Additions::of(case),
            order: case.space.order,
            geometry_order: part.order,
            gas,
        }
    }

    /// Every variable of a state with no artificial viscosity. A laminar flow ignores `ν̃`.
    pub fn conserved(&self, state: Primitive, nu_tilde: f64) -> Vec<f64> {
        let mut conserved = self.gas.conserved(self.dimension, state).to_vec();
        conserved.resize(self.variables, 0.0);
        if let Some(position) = self.turbulence_variable() {
            conserved[position] = state.density * nu_tilde;
        }
        conserved
    }

    /// The order of the lattice that holds both the geometry and the solution exactly.
    pub fn lattice_order(&self) -> usize {
        self.order.max(self.geometry_order)
    }

    /// A rule that integrates products of two solutions, on curved elements too.
    pub fn rule(&self, shape: Shape) -> Rule {
        Rule::new(shape, 2 * self.order + self.dimension * (self.geometry_order - 1) + 1)
    }

    pub fn primitive(&self, state: &[f64]) -> Primitive {
        self.gas.primitive(self.dimension, state)
    }

    /// Every variable that a cell's coefficients give at a point where its modes have these values.
    pub fn combine(&self, coefficients: &[f64], modes: &[f64]) -> Vec<f64> {
        let mut state = vec![0.0; self.variables];
        for (coefficients, mode) in coefficients.chunks_exact(self.variables).zip(modes) {
            state.iter_mut().zip(coefficients).for_each(|(sum, coefficient)| *sum += coefficient * mode);
        }
        state
    }
}

impl Cell {
    /// Whether these nodes describe the same element, up to rounding.
    pub fn has_nodes(&self, nodes: &[Point]) -> bool {
        let bounds = Bounds::of(&self.nodes);
        let slack = |axis: usize| 1e-9 * bounds.size() + 1e-13 * bounds.lower[axis].abs();
        let close = |(a, b): (&Point, &Point)| (0..3).all(|axis| (a[axis] - b[axis]).abs() <= slack(axis));
        self.nodes.len() == nodes.len() && self.nodes.iter().zip(nodes).all(close)
    }
}

/// The basis and the geometric map of one shape, tabulated at a set of reference points.
pub(crate) struct Stencil {
    layout: FieldLayout,
    maps: Vec<Lagrange>,
    /// Quadrature weights, if the points are those of a rule.
    weights: Vec<f64>,
    /// `[mode][point]`: the values, then the derivative along each reference axis.
    tables: [Vec<f64>; 4],
}

impl Stencil {
    pub fn new(layout: FieldLayout, shape: Shape, points: &[Point]) -> Self {
        let basis = Basis::new(shape, layout.order);
        let mut tables = std::array::from_fn(|_| vec![0.0; basis.modes().len() * points.len()]);
        for (index, &point) in points.iter().enumerate() {
            for (mode, jet) in basis.jets(point).iter().enumerate() {
                let entries = [jet.value, jet.gradient[0], jet.gradient[1], jet.gradient[2]];
                for (table, entry) in tables.iter_mut().zip(entries) {
                    table[mode * points.len() + index] = entry;
                }
            }
        }
        let maps = points.iter().map(|&point| Lagrange::at(shape, layout.geometry_order, point)).collect();
        Self { layout, maps, weights: Vec::new(), tables }
    }

    /// At the points of [`Shape::lattice`].
    pub fn lattice(layout: FieldLayout, shape: Shape, order: usize) -> Self {
        let nodes = shape.lattice(order).into_iter();
        Self::new(layout, shape, &nodes.map(|node| node.map(|i| i as f64 / order as f64)).collect::<Vec<_>>())
    }

    /// At the points of a quadrature rule.
    pub fn quadrature(layout: FieldLayout, shape: Shape, rule: &Rule) -> Self {
        Self { weights: rule.weights.clone(), ..Self::new(layout, shape, &rule.points) }
    }

    pub fn positions(&self, cell: &Cell) -> Vec<Point> {
        self.maps.iter().map(|map| map.position(&cell.nodes)).collect()
    }

    /// The volume that each quadrature point stands for.
    pub fn volumes(&self, cell: &Cell) -> Vec<f64> {
        let volume = |(map, weight): (&Lagrange, &f64)| weight * invert(&map.jacobian(&cell.nodes)).1;
        self.maps.iter().zip(&self.weights).map(volume).collect()
    }

    pub fn states(&self, cell: &Cell) -> Vec<Conserved> {
        self.expand(&self.tables[0], cell.state.chunks_exact(self.layout.variables))
    }

    pub fn primitives(&self, cell: &Cell) -> Vec<Primitive> {
        self.states(cell).iter().map(|state| self.layout.primitive(state)).collect()
    }

    /// One of the variables, which need not be the gas's.
    pub fn variable(&self, cell: &Cell, position: usize) -> impl Iterator<Item = f64> {
        let modes = cell.state.chunks_exact(self.layout.variables).map(|mode| &mode[position..=position]);
        self.expand(&self.tables[0], modes).into_iter().map(|[value, ..]| value)
    }

    /// Each variable's physical gradient, by differentiating the solution.
    pub fn gradients(&self, cell: &Cell) -> Vec<[Point; 5]> {
        let modes = cell.state.chunks_exact(self.layout.variables);
        let mut gradients = self.by_axis(|axis| self.expand(&self.tables[1 + axis], modes.clone()));
        for (gradient, map) in gradients.iter_mut().zip(&self.maps) {
            let (inverse, _) = invert(&map.jacobian(&cell.nodes));
            *gradient =
                gradient.map(|slope| std::array::from_fn(|i| (0..3).map(|a| slope[a] * inverse[a][i]).sum()));
        }
        gradients
    }

    /// Each variable's gradient, from mixed HDG's coefficients `[mode][axis][variable]`.
    pub fn own_gradients(&self, coefficients: &[f64]) -> Vec<[Point; 5]> {
        let rows = coefficients.chunks_exact(self.layout.variables);
        self.by_axis(|axis| {
            self.expand(&self.tables[0], rows.clone().skip(axis).step_by(self.layout.dimension))
        })
    }

    fn by_axis(&self, derivatives: impl Fn(usize) -> Vec<Conserved>) -> Vec<[Point; 5]> {
        let mut gradients = vec![[[0.0; 3]; 5]; self.maps.len()];
        for axis in 0..self.layout.dimension {
            for (gradient, derivative) in gradients.iter_mut().zip(derivatives(axis)) {
                (0..5).for_each(|variable| gradient[variable][axis] = derivative[variable]);
            }
        }
        gradients
    }

    fn expand<'a>(&self, table: &[f64], modes: impl Iterator<Item = &'a [f64]>) -> Vec<Conserved> {
        let count = self.maps.len();
        // Points run fastest here so that the innermost loop vectorises.
        let mut sums = vec![0.0; 5 * count];
        for (row, coefficients) in table.chunks_exact(count).zip(modes) {
            for (sums, coefficient) in sums.chunks_exact_mut(count).zip(coefficients) {
                sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += coefficient * value);
            }
        }
        (0..count).map(|point| std::array::from_fn(|variable| sums[variable * count + point])).collect()
    }
}

/// One item for each of the shapes, however often a shape is listed.
pub(crate) fn per_shape<T>(
    shapes: impl IntoIterator<Item = Shape>,
    make: impl Fn(Shape) -> T,
) -> BTreeMap<Shape, T> {
    let mut items = BTreeMap::new();
    for shape in shapes {
        items.entry(shape).or_insert_with(|| make(shape));
    }
    items
}

impl Field {
    /// A copy of the solver's state on this rank's elements.
    pub fn of(case: &Case, part: &Part, solver: &Solver) -> Self {
        let placement = Placement::at(case, solver.time());
        let cell = |(element, state): (&Element, Vec<f64>)| Cell {
            id: element.id,
            shape: element.shape,
            nodes: placement.nodes(element).collect(),
            state,
        };
        let states = part.elements.par_iter().zip(solver.state());
        let cells = solver.runtime().parallel("output", || states.map(cell).collect());
        Self { layout: FieldLayout::of(case, part), cells }
    }

    /// Every cell's shape.
    pub fn shapes(&self) -> impl Iterator<Item = Shape> {
        self.cells.iter().map(|cell| cell.shape)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.cells.iter().flat_map(|cell| &cell.nodes))
    }

    /// The cells as unconnected elements, for a `Locator`.
    pub fn elements(&self) -> Vec<Element> {
        let element = |cell: &Cell| Element::loose(cell.id, cell.shape, cell.nodes[..].into());
        self.cells.iter().map(element).collect()
    }
}
