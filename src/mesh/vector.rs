//! Arithmetic on points.

use std::array::from_fn;

use schurflow_kernels::lagrange::Matrix;
use schurflow_kernels::shape::Point;

/// `base + factor * direction`.
pub(super) fn along(base: Point, factor: f64, direction: Point) -> Point {
    from_fn(|axis| base[axis] + factor * direction[axis])
}

pub(super) fn minus(a: Point, b: Point) -> Point {
    along(a, -1.0, b)
}

pub(super) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(super) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(super) fn length(a: Point) -> f64 {
    dot(a, a).sqrt()
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    length(minus(a, b))
}

pub(super) fn mean(points: impl IntoIterator<Item = Point>) -> Point {
    let add = |(sum, count), point| (along(sum, 1.0, point), count + 1.0);
    let (sum, count) = points.into_iter().fold(([0.0; 3], 0.0), add);
    sum.map(|total| total / count)
}

pub(super) fn product(matrix: &Matrix, vector: Point) -> Point {
    matrix.map(|row| dot(row, vector))
}

pub(super) fn transpose(matrix: &Matrix) -> Matrix {
    from_fn(|i| from_fn(|j| matrix[j][i]))
}

/// A position as a message shows it.
pub(super) fn show(point: &[f64]) -> String {
    let coordinates: Vec<String> = point.iter().map(|&x| (x as f32).to_string()).collect();
    format!("({})", coordinates.join(", "))
}

/// A box with sides along the axes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub lower: Point,
    pub upper: Point,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self { lower: [f64::INFINITY; 3], upper: [f64::NEG_INFINITY; 3] };
        points.into_iter().fold(empty, |bounds, point| Self {
            lower: from_fn(|axis| bounds.lower[axis].min(point[axis])),
            upper: from_fn(|axis| bounds.upper[axis].max(point[axis])),
        })
    }

    pub fn extent(&self) -> Point {
        minus(self.upper, self.lower)
    }

    /// The axes, from the longest to the shortest.
    pub fn axes(&self) -> [usize; 3] {
        let (mut axes, extent) = ([0, 1, 2], self.extent());
        axes.sort_by(|&a, &b| extent[b].total_cmp(&extent[a]));
        axes
    }

    /// Zero inside the box.
    pub fn distance(&self, point: Point) -> f64 {
        length(from_fn(|axis| (self.lower[axis] - point[axis]).max(point[axis] - self.upper[axis]).max(0.0)))
    }
}
