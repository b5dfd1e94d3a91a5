//! The rigid motions that carry one periodic boundary onto another.

use std::array::from_fn;

use schurflow_kernels::lagrange::{Matrix3, invert};
use schurflow_kernels::shape::Point;

use super::vector::{Bounds, along, cross, distance, dot, length, mean, minus, product, transpose};

const IDENTITY: Matrix3 = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// How far the numbers that a file prints may be off, relative to the size of what they describe.
const PRINTED: f64 = 1e-5;

/// A rotation about the origin, then a shift.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Isometry {
    pub rotation: Matrix3,
    pub shift: Point,
}

impl Isometry {
    pub fn translation(shift: Point) -> Self {
        Self { rotation: IDENTITY, shift }
    }

    /// The motion that carries the first point of each pair onto the second, if there is one. A `stated`
    /// rotation is preferred if it does so, since a few points may not tell it from others.
    pub fn fit(pairs: &[[Point; 2]], stated: Option<Matrix3>, dimension: usize) -> Option<Self> {
        let &[from, to] = pairs.first()?;
        let tolerance = PRINTED * length(Bounds::of(pairs.iter().flatten().copied()).extent());
        let fits = |motion: &Self| pairs.iter().all(|&[a, b]| distance(motion.apply(a), b) <= tolerance);
        let anchored = |rotation: Matrix3| Self { rotation, shift: minus(to, product(&rotation, from)) };
        let stated = stated.and_then(orthonormal);
        let turned = turn_between(pairs, dimension);
        let rotations = [stated, stated.as_ref().map(transpose), Some(IDENTITY), turned];
        rotations.into_iter().flatten().map(anchored).find(fits)
    }

    /// The rigid motion that printed numbers stand for; none if they mirror or stretch.
    pub fn cleaned(self) -> Option<Self> {
        Some(Self { rotation: orthonormal(self.rotation)?, ..self })
    }

    /// The rotations about an axis that may carry one cloud of points onto another, by ascending angle. They
    /// are fitted to the centroid and to two points that are far from it and from each other.
    pub fn rotations_between(from: &[Point], to: &[Point], dimension: usize) -> Vec<Self> {
        let centres = [from, to].map(|points| mean(points.iter().copied()));
        let arm = |point: Point| minus(point, centres[0]);
        let greatest = |size: &dyn Fn(Point) -> f64| {
            from.iter().copied().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or_default()
        };
        let first = greatest(&|point| length(arm(point)));
        let second = greatest(&|point| length(cross(arm(first), arm(point))));
        let tolerance = PRINTED * length(Bounds::of(from.iter().chain(to)).extent());
        let images_of = |point: Point| {
            let as_far =
                |image: &&Point| (distance(**image, centres[1]) - length(arm(point))).abs() <= tolerance;
            let mut images: Vec<Point> = to.iter().filter(as_far).copied().collect();
            images.sort_by_key(|image| image.map(f64::to_bits));
            images.dedup();
            images
        };
        let second_images = images_of(second);
        let mut motions = Vec::new();
        for first_image in images_of(first) {
            for &second_image in &second_images {
                let pairs = [centres, [first, first_image], [second, second_image]];
                motions.extend(Self::fit(&pairs, None, dimension));
            }
        }
        motions.retain(|motion| motion.rotates() && motion.slide().abs() <= tolerance);
        motions.sort_by(|a, b| b.cosine().total_cmp(&a.cosine()));
        motions
    }

    /// The cosine of the angle of rotation.
    fn cosine(&self) -> f64 {
        ((0..3).map(|axis| self.rotation[axis][axis]).sum::<f64>() - 1.0) / 2.0
    }

    /// How far a motion that rotates shifts along its axis.
    fn slide(&self) -> f64 {
        // The rows of R - I span the plane across the axis.
        let rows: Matrix3 = from_fn(|row| minus(self.rotation[row], IDENTITY[row]));
        let normals = (0..3).map(|row| cross(rows[row], rows[(row + 1) % 3]));
        let axis = normals.max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or_default();
        dot(self.shift, axis) / length(axis)
    }

    pub fn apply(&self, point: Point) -> Point {
        along(product(&self.rotation, point), 1.0, self.shift)
    }

    pub fn inverse(&self) -> Self {
        let rotation = transpose(&self.rotation);
        Self { rotation, shift: product(&rotation, self.shift).map(|x| -x) }
    }

    pub fn rotates(&self) -> bool {
        self.rotation != IDENTITY
    }

    /// Whether two motions differ by no more than printing explains, on a mesh of the given size.
    pub fn resembles(&self, other: &Self, size: f64) -> bool {
        let shift = length(self.shift) + if self.rotates() { size } else { 0.0 };
        alike(&self.rotation, &other.rotation) && distance(self.shift, other.shift) <= PRINTED * shift
    }
}

fn alike(a: &Matrix3, b: &Matrix3) -> bool {
    (0..3).all(|row| distance(a[row], b[row]) <= PRINTED)
}

/// The rotation that a matrix is meant to be, to round-off; none if it mirrors or stretches.
fn orthonormal(matrix: Matrix3) -> Option<Matrix3> {
    let rotation = frame(matrix[0], matrix[1]);
    let exact = if alike(&rotation, &IDENTITY) { IDENTITY } else { rotation };
    (invert(&matrix).1 > 0.0 && alike(&matrix, &exact)).then_some(exact)
}

/// Right-handed orthonormal rows: the first along `first`, the second in the plane of both directions.
fn frame(first: Point, second: Point) -> Matrix3 {
    let normal = cross(first, second);
    [first, cross(normal, first), normal].map(|row| row.map(|x| x / length(row)))
}

/// The rotation that two long chords of the point pairs suggest.
fn turn_between(pairs: &[[Point; 2]], dimension: usize) -> Option<Matrix3> {
    let chords = || pairs.iter().map(|pair| [0, 1].map(|end| minus(pair[end], pairs[0][end])));
    let first = chords().max_by(|a, b| length(a[0]).total_cmp(&length(b[0])))?;
    let spread = |chord: &[Point; 2]| length(cross(first[0], chord[0]));
    let second = match dimension {
        2 => [[0.0, 0.0, 1.0]; 2],
        _ => chords().max_by(|a, b| spread(a).total_cmp(&spread(b)))?,
    };
    let [from, to] = [0, 1].map(|end| frame(first[end], second[end]));
    orthonormal(from_fn(|i| from_fn(|j| (0..3).map(|k| to[k][i] * from[k][j]).sum())))
}
