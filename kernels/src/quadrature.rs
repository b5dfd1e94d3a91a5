//! Quadrature rules on the reference elements. All weights are positive and all points interior.

use crate::basis::{Jet, jacobi};
use crate::shape::{Point, Shape};

/// Fully symmetric simplex rules; the file's header gives the format and the source.
const SYMMETRIC_RULES: &str = include_str!("symmetric_rules.txt");

/// Points and weights on a reference element.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    /// Reference coordinates; on tensor shapes the first coordinate runs fastest. Prisms and pyramids have
    /// layers of constant `z`, each with the points of the triangle's or the square's rule.
    pub points: Vec<Point>,
    /// Weights, which sum to [`Shape::measure`].
    pub weights: Vec<f64>,
}

/// One line of [`SYMMETRIC_RULES`]: a point, which stands for all permutations of its coordinates.
struct Orbit {
    degree: usize,
    weight: f64,
    barycentric: Vec<f64>,
}

impl Orbit {
    fn parse(line: &str) -> Option<Self> {
        let numbers: Vec<f64> = line.split(' ').filter_map(|number| number.parse().ok()).collect();
        let [degree, weight, barycentric @ ..] = &numbers[..] else { return None };
        Some(Self { degree: *degree as usize, weight: *weight, barycentric: barycentric.to_vec() })
    }
}

impl Rule {
    /// The highest degree at which a triangle's rule has the symmetry that the faces of elements need.
    pub const SYMMETRIC_DEGREE: usize = 20;

    /// A rule that is exact for the functions of a [`Basis`](crate::basis::Basis) of order `degree`, and so for
    /// products of two whose orders sum to it.
    pub fn new(shape: Shape, degree: usize) -> Self {
        let count = degree / 2 + 1;
        match shape {
            Shape::Line | Shape::Quad | Shape::Hex => Self::product(shape, count),
            Shape::Triangle | Shape::Tet => {
                Self::symmetric(shape, degree).unwrap_or_else(|| Self::product(shape, count))
            }
            Shape::Prism => Self::new(Shape::Triangle, degree).stacked(2, count, false),
            Shape::Pyramid => Self::new(Shape::Quad, degree).stacked(2, count, true),
        }
    }

    /// A product of Gauss rules, collapsed onto a simplex if need be.
    fn product(shape: Shape, count: usize) -> Self {
        let point = Self { points: vec![[0.0; 3]], weights: vec![1.0] };
        (0..shape.dimension()).fold(point, |rule, axis| rule.stacked(axis, count, shape.is_simplex()))
    }

    /// Copies of this rule at `count` Gauss points along a further axis. If `tapering`, they shrink to a point.
    fn stacked(&self, axis: usize, count: usize, tapering: bool) -> Self {
        let mut stack = Self::default();
        for (height, layer_weight) in gauss(count, if tapering { axis as f64 } else { 0.0 }) {
            let shrink = if tapering { 1.0 - height } else { 1.0 };
            for (point, weight) in self.points.iter().zip(&self.weights) {
                let mut point = point.map(|coordinate| coordinate * shrink);
                point[axis] = height;
                stack.points.push(point);
                stack.weights.push(weight * layer_weight);
            }
        }
        stack
    }

    fn symmetric(shape: Shape, degree: usize) -> Option<Self> {
        let dimension = shape.dimension();
        let orbits: Vec<Orbit> = SYMMETRIC_RULES
            .lines()
            .filter(|line| !line.starts_with('#'))
            .filter_map(Orbit::parse)
            .filter(|orbit| orbit.barycentric.len() == dimension + 1 && orbit.degree >= degree)
            .collect();
        let lowest = orbits.first()?.degree;
        let mut rule = Self::default();
        for orbit in orbits.iter().take_while(|orbit| orbit.degree == lowest) {
            // Every ordered choice of `dimension` among the barycentric coordinates is a point.
            for choice in Shape::Hex.lattice(dimension) {
                let chosen = &choice[..dimension];
                let distinct = (1..dimension).all(|i| !chosen[..i].contains(&chosen[i]));
                let point = std::array::from_fn(|i| chosen.get(i).map_or(0.0, |&c| orbit.barycentric[c]));
                if distinct && !rule.points.contains(&point) {
                    rule.points.push(point);
                    rule.weights.push(orbit.weight * shape.measure());
                }
            }
        }
        Some(rule)
    }
}

/// Which of some points another one is.
pub(crate) fn locate(points: &[Point], target: Point) -> Option<usize> {
    points.iter().position(|point| (0..3).all(|axis| (point[axis] - target[axis]).abs() < 1e-10))
}

/// Ascending Gauss points and weights on `[0, 1]` for the weight function `(1 - x)^alpha`.
fn gauss(count: usize, alpha: f64) -> Vec<(f64, f64)> {
    let polynomial = |x| jacobi(count, alpha, Jet::coordinate([x, 0.0, 0.0], 0), Jet::constant(1.0));
    let mut roots: Vec<f64> = Vec::new();
    for _ in 0..count {
        // From the left of all roots, Newton's method on the deflated polynomial finds the smallest.
        let mut x = -1.0;
        for _ in 0..100 {
            let jet = polynomial(x);
            let deflation: f64 = roots.iter().map(|root| 1.0 / (x - root)).sum();
            let step = jet.value / (jet.gradient[0] - jet.value * deflation);
            x -= step;
            if step.abs() < 1e-15 {
                break;
            }
        }
        roots.push(x);
    }
    roots.sort_by(f64::total_cmp);
    roots
        .iter()
        .map(|&x| ((x + 1.0) / 2.0, 1.0 / ((1.0 - x * x) * polynomial(x).gradient[0].powi(2))))
        .collect()
}
