//! Orthonormal hierarchical bases: Legendre products on tensor shapes, Dubiner's basis on simplices, their
//! product on prisms, and the rational functions of Bergot, Cohen and Duruflé (2010) on pyramids.
//!
//! Modes are sorted by degree, so the basis of a lower order is a prefix of every higher one.

use crate::shape::{Point, Shape};

/// A basis that is orthonormal on its reference element.
#[derive(Clone, Debug)]
pub struct Basis {
    shape: Shape,
    order: usize,
    modes: Vec<[usize; 3]>,
}

/// A function's value and reference gradient at one point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Jet {
    /// The value.
    pub value: f64,
    /// The derivatives along the reference axes.
    pub gradient: Point,
}

impl Basis {
    /// Polynomials of degree `order`: in each coordinate on tensor shapes, in total on simplices. The
    /// functions of a prism or a pyramid are on each face those of the face's shape.
    pub fn new(shape: Shape, order: usize) -> Self {
        let mut modes = shape.lattice(order);
        modes.sort_by_key(|&degrees| shape.degree(degrees));
        Self { shape, order, modes }
    }

    /// The polynomial degree.
    pub fn order(&self) -> usize {
        self.order
    }

    /// Each mode's degrees along the axes.
    pub fn modes(&self) -> &[[usize; 3]] {
        &self.modes
    }

    /// Every mode's value at a reference point.
    pub fn values(&self, point: Point) -> Vec<f64> {
        self.jets(point).iter().map(|jet| jet.value).collect()
    }

    /// Every mode's value and gradient at a reference point.
    pub fn jets(&self, point: Point) -> Vec<Jet> {
        let mode = |&degrees| match self.shape {
            Shape::Pyramid => pyramid_mode(degrees, point),
            shape => polynomial_mode(shape, degrees, point),
        };
        self.modes.iter().map(mode).collect()
    }
}

fn polynomial_mode(shape: Shape, degrees: [usize; 3], point: Point) -> Jet {
    let coordinate = |axis| Jet::coordinate(point, axis);
    let mut product = Jet::constant(1.0);
    let mut alpha = 0;
    for axis in 0..shape.dimension() {
        // In a simplex, the coordinate runs over what the later ones leave of the unit interval.
        let later = axis + 1..shape.simplex_axes();
        let next_alpha = if later.is_empty() { 0 } else { alpha + 2 * degrees[axis] + 1 };
        let span = later.fold(Jet::constant(1.0), |span, other| span.mix(1.0, coordinate(other), -1.0));
        let factor = jacobi(degrees[axis], alpha as f64, coordinate(axis).mix(2.0, span, -1.0), span);
        let norm = ((2 * degrees[axis] + alpha + 1) as f64).sqrt();
        product = product.times(factor).times(Jet::constant(norm));
        alpha = next_alpha;
    }
    product
}

/// A mode of the square, shrinking towards the apex, times a Jacobi polynomial in the height.
fn pyramid_mode([i, j, k]: [usize; 3], point: Point) -> Jet {
    let one = Jet::constant(1.0);
    let section = Section::through(point);
    let power = i.max(j);
    let across = section.extend(polynomial_mode(Shape::Quad, [i, j, 0], section.point), power);
    let alpha = 2 * power + 2;
    let upward = jacobi(k, alpha as f64, Jet::coordinate(point, 2).mix(2.0, one, -1.0), one);
    let norm = ((2 * k + alpha + 1) as f64).sqrt();
    across.times(upward).times(Jet::constant(norm))
}

/// The square in which a plane of constant height cuts the pyramid, and a point on it.
pub(crate) struct Section {
    /// The point's coordinates on the section, scaled to the unit square.
    pub point: Point,
    side: f64,
}

impl Section {
    /// Nearer to the apex than this, rounding hides where on its section a point lies.
    const APEX: f64 = 1e-12;

    /// Gradients at the apex depend on the way there; this takes the way along the axis.
    pub fn through([x, y, z]: Point) -> Self {
        let side = 1.0 - z;
        let point = if side.abs() < Self::APEX { Shape::Quad.centre() } else { [x / side, y / side, 0.0] };
        Self { point, side }
    }

    /// `(1 - z)^power` times a function on the unit square, given at [`Self::point`]. For a power of 0 the
    /// function must be constant.
    pub fn extend(&self, on_square: Jet, power: usize) -> Jet {
        if power == 0 {
            return Jet::constant(on_square.value);
        }
        let [along_x, along_y, _] = on_square.gradient;
        let along_z = self.point[0] * along_x + self.point[1] * along_y - power as f64 * on_square.value;
        let scale = self.side.powi(power as i32 - 1);
        Jet {
            value: scale * self.side * on_square.value,
            gradient: [along_x, along_y, along_z].map(|slope| scale * slope),
        }
    }
}

/// `span^degree P(x / span)` for the Jacobi polynomial of weight `(1 - x)^alpha`. This homogeneous form stays
/// finite at the vertex where a simplex's collapsed coordinates do not.
pub(crate) fn jacobi(degree: usize, alpha: f64, x: Jet, span: Jet) -> Jet {
    let mut previous = Jet::constant(1.0);
    let mut current = x.mix((alpha + 2.0) / 2.0, span, alpha / 2.0);
    if degree == 0 {
        return previous;
    }
    // The three-term recurrence.
    for n in (2..=degree).map(|n| n as f64) {
        let sum = 2.0 * n + alpha;
        let divisor = 2.0 * n * (n + alpha) * (sum - 2.0);
        let current_term =
            x.mix((sum - 1.0) * sum * (sum - 2.0), span, (sum - 1.0) * alpha * alpha).times(current);
        let previous_factor = 2.0 * (n + alpha - 1.0) * (n - 1.0) * sum;
        let next =
            current_term.mix(1.0 / divisor, previous.times(span).times(span), -previous_factor / divisor);
        (previous, current) = (current, next);
    }
    current
}

impl Jet {
    pub(crate) fn constant(value: f64) -> Self {
        Self { value, gradient: [0.0; 3] }
    }

    pub(crate) fn coordinate(point: Point, axis: usize) -> Self {
        Self { value: point[axis], gradient: std::array::from_fn(|other| f64::from(other == axis)) }
    }

    /// `weight * self + other_weight * other`.
    pub(crate) fn mix(self, weight: f64, other: Self, other_weight: f64) -> Self {
        Self {
            value: weight * self.value + other_weight * other.value,
            gradient: std::array::from_fn(|a| weight * self.gradient[a] + other_weight * other.gradient[a]),
        }
    }

    pub(crate) fn times(self, other: Self) -> Self {
        Self { value: self.value * other.value, ..self.mix(other.value, other, self.value) }
    }
}
