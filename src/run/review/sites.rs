//! The places and times at which a case's formulas are tried.

use std::cell::OnceCell;

use schurflow_kernels::shape::Point;

use super::TimeSpan;
use crate::Case;
use crate::case::{FormulaSetting, Scheme};
use crate::mesh::{BoundaryFace, FacePoint, Part};
use crate::space::Pose;

/// The quadrature points of one rank. They are worked out when first asked for.
pub(in crate::run) struct Sites<'a> {
    pub case: &'a Case,
    pub part: &'a Part,
    faces: OnceCell<Vec<BoundaryFace>>,
    volume: OnceCell<Vec<(Point, f64)>>,
}

impl<'a> Sites<'a> {
    pub fn new(case: &'a Case, part: &'a Part) -> Self {
        Self { case, part, faces: OnceCell::new(), volume: OnceCell::new() }
    }

    /// The points of each face of a boundary, with the mesh at rest.
    pub fn faces(&self, boundary: &str) -> impl Iterator<Item = &[FacePoint]> {
        let number = self.part.boundaries.iter().position(|name| name == boundary);
        let faces = self.faces.get_or_init(|| self.part.boundary_faces(2 * self.case.space.order));
        faces.iter().filter(move |face| Some(face.boundary) == number).map(|face| &face.points[..])
    }

    /// The position and the volume of each point, with the mesh at rest.
    pub fn volume(&self) -> &[(Point, f64)] {
        self.volume.get_or_init(|| self.part.volume_points(2 * self.case.space.order))
    }

    /// Where a setting is evaluated at some time; at a single point, if it is the same everywhere.
    pub fn positions(&self, setting: &FormulaSetting, time: f64) -> Vec<Point> {
        let at_rest: Vec<Point> = match setting.boundary() {
            _ if !setting.depends_on_space() => return vec![[0.0; 3]],
            Some(boundary) => self.faces(boundary).flatten().map(|point| point.position).collect(),
            None => self.volume().iter().map(|&(position, _)| position).collect(),
        };
        let Some(motion) = &self.case.motion else { return at_rest };
        let pose = Pose::new(motion, time);
        at_rest.into_iter().map(|position| pose.position(position)).collect()
    }

    /// The whole run, which for a steady flow is its start alone.
    pub fn duration(&self) -> TimeSpan {
        let time = &self.case.time;
        let end = if time.scheme == Scheme::Steady { 0.0 } else { time.end.unwrap_or(0.0) };
        TimeSpan { start: 0.0, end }
    }

    /// Times all through the run, or only its start for what does not change.
    pub fn times(&self, changes: bool) -> Vec<f64> {
        if changes { self.duration().sample_times() } else { vec![0.0] }
    }
}
