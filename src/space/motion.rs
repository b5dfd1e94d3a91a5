//! Where the mesh is, and how fast it moves.

use schurflow_kernels::lagrange::Matrix3;
use schurflow_kernels::shape::Point;

use super::Space;
use crate::case::Motion;

/// The motion at one time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pose {
    pivot: Point,
    /// The radii within which the motion is rigid, and beyond which there is none.
    blend: Option<[f64; 2]>,
    translation: Point,
    velocity: Point,
    /// Anticlockwise about z, in radians.
    angle: f64,
    angular_velocity: f64,
}

impl Pose {
    pub fn new(motion: &Motion, time: f64) -> Self {
        let origin = [0.0; 3];
        Self {
            pivot: motion.pivot.point(),
            blend: motion.blend,
            translation: motion.translation.eval(origin, time),
            velocity: motion.translation.rate(origin, time),
            // With the stream along x, the nose goes up clockwise.
            angle: -motion.pitch.eval(origin, time).to_radians(),
            angular_velocity: -motion.pitch.rate(origin, time).to_radians(),
        }
    }

    /// The same position, with no velocity.
    pub fn held_still(self) -> Self {
        Self { velocity: [0.0; 3], angular_velocity: 0.0, ..self }
    }

    /// The position and the velocity of the node that rests at `node`. Blending the angle, and not the
    /// displacement, keeps the area of every ring round the pivot.
    pub fn follow(&self, node: Point) -> [Point; 2] {
        let x = node[0] - self.pivot[0];
        let y = node[1] - self.pivot[1];
        let share = self.blend.map_or(1.0, |[inner, outer]| {
            let s = ((outer - x.hypot(y)) / (outer - inner)).clamp(0.0, 1.0);
            s * s * s * (10.0 - s * (15.0 - 6.0 * s))
        });
        let (sine, cosine) = (share * self.angle).sin_cos();
        let arm_x = cosine * x - sine * y;
        let arm_y = sine * x + cosine * y;
        let displacement = [arm_x - x, arm_y - y, 0.0];
        let tangent = [-arm_y, arm_x, 0.0];
        [
            std::array::from_fn(|i| node[i] + displacement[i] + share * self.translation[i]),
            std::array::from_fn(|i| share * (self.angular_velocity * tangent[i] + self.velocity[i])),
        ]
    }

    /// Of the node that rests at `node`.
    pub fn position(&self, node: Point) -> Point {
        let [position, _] = self.follow(node);
        position
    }

    /// Whether two points that periodicity joins have moved apart. `rotation` turns the second's vectors.
    pub fn tears(&self, points: [Point; 2], rotation: Option<&Matrix3>) -> bool {
        let [own, other] = points.map(|point| [0, 1, 2].map(|i| self.position(point)[i] - point[i]));
        let turned =
            rotation.map_or(other, |rotation| rotation.map(|row| (0..3).map(|j| row[j] * other[j]).sum()));
        (0..3).any(|i| (own[i] - turned[i]).abs() > 1e-9 * (1.0 + points[0][i].abs()))
    }

    /// Whether the mesh has the same place and velocity in another pose about the same pivot, up to rounding.
    pub fn continues(&self, other: &Self) -> bool {
        let numbers =
            |pose: &Self| [pose.translation, pose.velocity, [pose.angle, pose.angular_velocity, 0.0]];
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * (1.0 + a.abs());
        numbers(self).as_flattened().iter().zip(numbers(other).as_flattened()).all(is_close)
    }

    /// Where a point that is fixed to the body has gone.
    pub fn carry(&self, point: Point) -> Point {
        Self { blend: None, ..*self }.position(point)
    }
}

impl Space {
    /// Gives a moving mesh another motion from its next move on, and returns the one that it had.
    pub fn replace_motion(&self, motion: Motion) -> Motion {
        let replaced = self.motion().expect("the mesh moves");
        self.domain.stage.write().changed_motion = Some(motion);
        replaced
    }

    /// The one that the mesh follows now.
    pub fn motion(&self) -> Option<Motion> {
        self.domain.stage.read().motion(&self.domain.problem).cloned()
    }
}
