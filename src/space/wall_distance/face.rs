//! The nearest point of one curved face.

use schurflow_kernels::shape::{Point, Shape};

use crate::mesh::{Bounds, along, dot, minus};

/// The nodes along one edge at the highest geometric order.
const MOST_NODES: usize = 6;

/// How far a curved face may bulge from the box round its nodes, as a share of that box.
const BULGE: f64 = 0.05;

const MOST_STEPS: usize = 30;

/// The distance is stationary at the nearest point, so a step this short leaves only rounding error in it.
const SHORTEST_STEP: f64 = 1e-12;

/// Coordinates on the reference face.
type Parameters = [f64; 2];

/// A curve or a surface.
#[derive(Clone, Debug)]
pub(super) struct WallFace {
    shape: Shape,
    order: usize,
    /// In the order of [`Shape::lattice`], each with its site.
    nodes: Vec<([usize; 2], Point)>,
    /// The coefficients of Newton's forward formula, which holds on the lattices of triangles and squares alike.
    differences: Vec<Point>,
}

/// Half the squared distance from a point, as a function of the parameters.
#[derive(Clone, Copy)]
struct Objective {
    value: f64,
    gradient: [f64; 2],
    hessian: [[f64; 2]; 2],
    /// The Hessian without the face's curvature, which is always positive.
    metric: [[f64; 2]; 2],
}

impl WallFace {
    pub fn new(shape: Shape, order: usize, nodes: &[Point]) -> Self {
        let sites = shape.lattice(order).into_iter().map(|[i, j, _]| [i, j]);
        let mut face =
            Self { shape, order, nodes: sites.zip(nodes.iter().copied()).collect(), differences: Vec::new() };
        face.take_differences();
        face
    }

    /// Moves every node.
    pub fn moved(&self, follow: impl Fn(Point) -> Point) -> Self {
        let mut face = self.clone();
        face.nodes.iter_mut().for_each(|(_, node)| *node = follow(*node));
        face.take_differences();
        face
    }

    fn take_differences(&mut self) {
        let mut table = [[[0.0; 3]; MOST_NODES]; MOST_NODES];
        self.nodes.iter().for_each(|&([i, j], node)| table[i][j] = node);
        for axis in 0..2 {
            for level in 1..=self.order {
                for &(site @ [i, j], _) in self.nodes.iter().rev().filter(|(site, _)| site[axis] >= level) {
                    let mut before = site;
                    before[axis] -= 1;
                    table[i][j] = minus(table[i][j], table[before[0]][before[1]]);
                }
            }
        }
        self.differences = self.nodes.iter().map(|&([i, j], _)| table[i][j]).collect();
    }

    /// A box that holds the whole face.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.nodes.iter().map(|(_, node)| node)).grown(if self.order > 1 { BULGE } else { 0.0 })
    }

    /// The least distance from a point to the face, its edges included.
    pub fn distance(&self, point: Point) -> f64 {
        let squared_distance = |&(_, node): &([usize; 2], Point)| dot(minus(node, point), minus(node, point));
        let nearest = self.nodes.iter().min_by(|a, b| squared_distance(a).total_cmp(&squared_distance(b)));
        let start = nearest.expect("a face has nodes").0.map(|step| step as f64 / self.order as f64);

        let corners = self.shape.vertices();
        let on_edge = |ends: &[usize]| {
            self.least_on_edge(point, [ends[0], ends[1]].map(|end| [corners[end][0], corners[end][1]]), start)
        };
        let least = match self.shape {
            Shape::Line => on_edge(&[0, 1]),
            _ => self.least_inside(point, start).unwrap_or_else(|| {
                self.shape.faces().iter().map(|ends| on_edge(ends)).fold(f64::INFINITY, f64::min)
            }),
        };
        (2.0 * least).sqrt()
    }

    /// Newton's method on the whole surface. There is no result if it ends outside the face.
    fn least_inside(&self, point: Point, start: Parameters) -> Option<f64> {
        let solve = |[[a, b], [_, d]]: [[f64; 2]; 2], [x, y]: [f64; 2]| {
            let determinant = a * d - b * b;
            (a > 0.0 && determinant > 0.0)
                .then(|| [(b * y - d * x) / determinant, (b * x - a * y) / determinant])
        };
        let (end, least) = self.descend(point, start, |[u, v], here| {
            let step =
                solve(here.hessian, here.gradient).or(solve(here.metric, here.gradient)).unwrap_or_default();
            // Far outside, the polynomial has nothing to do with the face.
            [(u + step[0]).clamp(-0.5, 1.5), (v + step[1]).clamp(-0.5, 1.5)]
        });
        let reach = if self.shape == Shape::Triangle { end[0] + end[1] } else { end[0].max(end[1]) };
        (end[0] >= 0.0 && end[1] >= 0.0 && reach <= 1.0).then_some(least)
    }

    /// Newton's method between two corners.
    fn least_on_edge(&self, point: Point, [from, to]: [Parameters; 2], start: Parameters) -> f64 {
        let edge = [to[0] - from[0], to[1] - from[1]];
        let along_edge = |[x, y]: [f64; 2]| x * edge[0] + y * edge[1];
        let fraction = |[u, v]: Parameters| along_edge([u - from[0], v - from[1]]) / along_edge(edge);
        let at_fraction =
            |fraction: f64| [0, 1].map(|axis| from[axis] + fraction.clamp(0.0, 1.0) * edge[axis]);
        let propose = |parameters, here: &Objective| {
            let curvature = along_edge(here.hessian.map(along_edge));
            let curvature = if curvature > 0.0 { curvature } else { along_edge(here.metric.map(along_edge)) };
            at_fraction(fraction(parameters) - along_edge(here.gradient) / curvature)
        };
        self.descend(point, at_fraction(fraction(start)), propose).1
    }

    /// Goes towards each proposal as far as that brings the face nearer.
    fn descend(
        &self,
        point: Point,
        mut parameters: Parameters,
        propose: impl Fn(Parameters, &Objective) -> Parameters,
    ) -> (Parameters, f64) {
        let mut here = self.objective(point, parameters);
        let mut proposal = propose(parameters, &here);
        for _ in 0..MOST_STEPS {
            let step = [proposal[0] - parameters[0], proposal[1] - parameters[1]];
            let gain = -(here.gradient[0] * step[0] + here.gradient[1] * step[1]);
            if step[0].abs() + step[1].abs() < SHORTEST_STEP || gain <= f64::EPSILON * here.value {
                break;
            }
            let there = self.objective(point, proposal);
            if there.value < here.value {
                parameters = proposal;
                here = there;
                proposal = propose(parameters, &here);
            } else {
                proposal = [0, 1].map(|axis| parameters[axis] + 0.5 * step[axis]);
            }
        }
        (parameters, here.value)
    }

    fn objective(&self, point: Point, parameters: Parameters) -> Objective {
        let [along_u, along_v] = parameters.map(|parameter| binomials(self.order, parameter));
        // The offset keeps the digits of a point that lies just above the face.
        let first = minus(self.differences[0], point);
        let derivative = |in_u: usize, in_v: usize| {
            let terms = self.nodes.iter().zip(&self.differences).skip(1);
            terms.fold([0.0; 3], |sum, (&([i, j], _), &difference)| {
                along(sum, along_u[i][in_u] * along_v[j][in_v], difference)
            })
        };
        let offset = along(first, 1.0, derivative(0, 0));
        let tangents = [derivative(1, 0), derivative(0, 1)];
        let bends = [derivative(2, 0), derivative(1, 1), derivative(0, 2)];
        let metric = tangents.map(|first| tangents.map(|second| dot(first, second)));
        Objective {
            value: 0.5 * dot(offset, offset),
            gradient: tangents.map(|tangent| dot(offset, tangent)),
            hessian: [0, 1].map(|a| [0, 1].map(|b| metric[a][b] + dot(offset, bends[a + b]))),
            metric,
        }
    }
}

/// For each `n`, the binomial coefficient of `order · parameter` over `n`, and its first two derivatives.
fn binomials(order: usize, parameter: f64) -> [[f64; 3]; MOST_NODES] {
    let mut binomials = [[1.0, 0.0, 0.0]; MOST_NODES];
    for n in 1..=order {
        let [value, slope, bend] = binomials[n - 1];
        let rate = order as f64 / n as f64;
        let factor = rate * parameter - (n - 1) as f64 / n as f64;
        binomials[n] = [value * factor, slope * factor + value * rate, bend * factor + 2.0 * slope * rate];
    }
    binomials
}
