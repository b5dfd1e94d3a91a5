//! Orthonormal hierarchical bases: Legendre products on tensor shapes, Dubiner's basis on simplices.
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
    /// Polynomials of degree `order`: in each coordinate on tensor shapes, in total on simplices.
    pub fn new(shape: Shape, order: usize) -> Self {
        let mut modes = shape.lattice(order);
        modes.sort_by_key(|&[i, j, k]| if shape.is_tensor() { i.max(j).max(k) } else { i + j + k });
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
        self.modes.iter().map(|&degrees| self.mode(degrees, point)).collect()
    }

    fn mode(&self, degrees: [usize; 3], point: Point) -> Jet {
        let dimension = self.shape.dimension();
        let coordinate = |axis| Jet::coordinate(point, axis);
        let mut product = Jet::constant(1.0);
        let mut alpha = 0;
        for axis in 0..dimension {
            // On a simplex, the coordinate runs over what the later ones leave of the unit interval.
            let later = if self.shape.is_tensor() { 0..0 } else { axis + 1..dimension };
            let span = later.fold(Jet::constant(1.0), |span, other| span.mix(1.0, coordinate(other), -1.0));
            let factor = jacobi(degrees[axis], alpha as f64, coordinate(axis).mix(2.0, span, -1.0), span);
            let norm = ((2 * degrees[axis] + alpha + 1) as f64).sqrt();
            product = product.times(factor).times(Jet::constant(norm));
            if !self.shape.is_tensor() {
                alpha += 2 * degrees[axis] + 1;
            }
        }
        product
    }
}

/// `span^degree P(x / span)` for the Jacobi polynomial of weight `(1 - x)^alpha`. This homogeneous form stays
/// finite at the vertex where a simplex's collapsed coordinates do not.
pub(crate) fn jacobi(degree: usize, alpha: f64, x: Jet, span: Jet) -> Jet {
    let (mut previous, mut current) = (Jet::constant(1.0), x.mix((alpha + 2.0) / 2.0, span, alpha / 2.0));
    if degree == 0 {
        return previous;
    }
    for n in (2..=degree).map(|n| n as f64) {
        let sum = 2.0 * n + alpha;
        let divisor = 2.0 * n * (n + alpha) * (sum - 2.0);
        let rise = x.mix((sum - 1.0) * sum * (sum - 2.0), span, (sum - 1.0) * alpha * alpha).times(current);
        let fall = 2.0 * (n + alpha - 1.0) * (n - 1.0) * sum;
        let next = rise.mix(1.0 / divisor, previous.times(span).times(span), -fall / divisor);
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
