//! Arithmetic on points.

use std::array::from_fn;
use std::borrow::Borrow;

use schurflow_kernels::lagrange::Matrix3;
use schurflow_kernels::shape::Point;

/// `base + factor * direction`.
pub(crate) fn along(base: Point, factor: f64, direction: Point) -> Point {
    from_fn(|axis| base[axis] + factor * direction[axis])
}

pub(crate) fn minus(a: Point, b: Point) -> Point {
    along(a, -1.0, b)
}

pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(super) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(crate) fn length(a: Point) -> f64 {
    dot(a, a).sqrt()
}

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    length(minus(a, b))
}

pub(super) fn mean(points: impl IntoIterator<Item = Point>) -> Point {
    let add = |(sum, count), point| (along(sum, 1.0, point), count + 1.0);
    let (sum, count) = points.into_iter().fold(([0.0; 3], 0.0), add);
    sum.map(|total| total / count)
}

pub(crate) fn product(matrix: &Matrix3, vector: Point) -> Point {
    matrix.map(|row| dot(row, vector))
}

pub(super) fn transpose(matrix: &Matrix3) -> Matrix3 {
    from_fn(|i| from_fn(|j| matrix[j][i]))
}

/// A position as a message shows it.
pub(crate) fn show(point: &[f64]) -> String {
    let coordinates: Vec<String> = point.iter().map(|&x| (x as f32).to_string()).collect();
    format!("({})", coordinates.join(", "))
}

/// A box with sides along the axes.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Bounds {
    pub lower: Point,
    pub upper: Point,
}

impl Bounds {
    pub const EMPTY: Self = Self { lower: [f64::INFINITY; 3], upper: [f64::NEG_INFINITY; 3] };

    /// The smallest box that holds the points; without any, a box that meets no other.
    pub fn of<P: Borrow<Point>>(points: impl IntoIterator<Item = P>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.with(point.borrow()))
    }

    pub fn with(self, point: &Point) -> Self {
        Self {
            lower: from_fn(|axis| self.lower[axis].min(point[axis])),
            upper: from_fn(|axis| self.upper[axis].max(point[axis])),
        }
    }

    /// The longest side.
    pub fn size(&self) -> f64 {
        (0..3).map(|axis| self.upper[axis] - self.lower[axis]).fold(0.0, f64::max)
    }

    /// Moves every side out by a fraction of the size.
    pub fn grown(&self, fraction: f64) -> Self {
        let margin = fraction * self.size();
        Self { lower: self.lower.map(|x| x - margin), upper: self.upper.map(|x| x + margin) }
    }

    pub fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.lower[axis] <= other.upper[axis] && other.lower[axis] <= self.upper[axis])
    }

    pub fn extent(&self) -> Point {
        minus(self.upper, self.lower)
    }

    /// The axes, from the longest to the shortest.
    pub fn axes(&self) -> [usize; 3] {
        let mut axes = [0, 1, 2];
        let extent = self.extent();
        axes.sort_by(|&a, &b| extent[b].total_cmp(&extent[a]));
        axes
    }

    /// Zero inside the box.
    pub fn distance(&self, point: Point) -> f64 {
        length(from_fn(|axis| (self.lower[axis] - point[axis]).max(point[axis] - self.upper[axis]).max(0.0)))
    }
}
