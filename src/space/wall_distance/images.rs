//! The rigid motions that carry a periodic domain onto the copies round it.

use std::array::from_fn;

use schurflow_kernels::lagrange::Matrix3;
use schurflow_kernels::shape::Point;
use schurflow_runtime::World;

use crate::mesh::{Part, along, distance, length, minus, product};
use crate::space::periodic::periodic_sides;

const IDENTITY: Matrix3 = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// Two motions that differ by less than this share are the same one, found from different faces.
const ALIKE: f64 = 1e-4;

/// A rotation about the origin, then a shift.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Image {
    rotation: Matrix3,
    shift: Point,
}

/// A motion, and the side of a face from which it was found.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Finding {
    image: Image,
    side: [u64; 2],
    /// How far it moves that face.
    travel: f64,
}

impl Image {
    const ITSELF: Self = Self { rotation: IDENTITY, shift: [0.0; 3] };

    pub fn apply(&self, point: Point) -> Point {
        along(product(&self.rotation, point), 1.0, self.shift)
    }

    fn after(&self, first: &Self) -> Self {
        let entry = |i: usize, j: usize| (0..3).map(|k| self.rotation[i][k] * first.rotation[k][j]).sum();
        Self { rotation: from_fn(|i| from_fn(|j| entry(i, j))), shift: self.apply(first.shift) }
    }

    fn resembles(&self, other: &Self, size: f64) -> bool {
        (0..3).all(|row| distance(self.rotation[row], other.rotation[row]) <= ALIKE)
            && distance(self.shift, other.shift) <= ALIKE * size
    }
}

/// Collective. Those to the copies that touch the domain, at an edge or a corner too.
pub(super) fn neighbouring_images(part: &Part, world: &World) -> Vec<Image> {
    let own = periodic_sides(part).map(|side| {
        let rotation = side.rotation.map_or(IDENTITY, |index| part.rotations[usize::from(index)]);
        let [here, there] = side.middles;
        Finding {
            image: Image { rotation, shift: minus(here, product(&rotation, there)) },
            side: [part.elements[side.element].id as u64, side.face as u64],
            travel: length(minus(here, there)),
        }
    });
    let findings = distinct(world.all_gather(&distinct(own.collect())).concat());
    let size = findings.iter().map(|finding| finding.travel).fold(f64::INFINITY, f64::min);

    // Each pair of sides gives a motion and its inverse, and a corner needs one motion from each pair.
    let mut images = vec![Image::ITSELF];
    for _ in 0..(findings.len() / 2).min(part.dimension) {
        for image in images.clone() {
            for further in findings.iter().map(|finding| finding.image.after(&image)) {
                if !images.iter().any(|known| known.resembles(&further, size)) {
                    images.push(further);
                }
            }
        }
    }
    images.split_off(1)
}

/// Each motion once, from the first side that has it, so that the ranks' shares do not matter.
fn distinct(mut findings: Vec<Finding>) -> Vec<Finding> {
    findings.sort_by_key(|finding| finding.side);
    let mut kept: Vec<Finding> = Vec::new();
    for finding in findings {
        if !kept.iter().any(|known| known.image.resembles(&finding.image, known.travel.max(finding.travel))) {
            kept.push(finding);
        }
    }
    kept
}
