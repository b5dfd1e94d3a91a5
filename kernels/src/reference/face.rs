//! The tables of one shape of face, which all elements that have such a face share.

use super::frame::ModeMap;
use super::table::{Operator, Table};
use crate::basis::Basis;
use crate::dense::Update;
use crate::quadrature::{Rule, locate};
use crate::samples::Samples;
use crate::shape::{Orientation, Point, Shape};
use crate::simd::AnyLanes;

/// A reference face at one order.
#[derive(Debug)]
pub struct FaceReference {
    pub(crate) shape: Shape,
    pub(crate) rule: Rule,
    modes: usize,
    traces: Table,
    /// By orientation, the other side's number for each of this side's points.
    images: Vec<Vec<usize>>,
    /// By orientation.
    mode_maps: Vec<ModeMap>,
    /// On the face of a simplex: the lifting of a jump, back on the face and over [`Shape::lifting_size`].
    lifting: Option<Operator>,
}

impl FaceReference {
    /// Tables for a solution order, with the accuracy of `points` Gauss points.
    pub(crate) fn new(shape: Shape, order: usize, points: usize) -> Self {
        let basis = Basis::new(shape, order);
        let rule = Rule::new(shape, 2 * points - 1);
        let orientations = (0..shape.symmetries().len() as u8).map(Orientation);
        let images: Vec<_> = orientations.map(|orientation| images(shape, orientation, &rule)).collect();
        let simplex = match shape {
            Shape::Line => Some(Shape::Triangle),
            Shape::Triangle => Some(Shape::Tet),
            _ => None,
        };
        Self {
            shape,
            modes: basis.modes().len(),
            traces: Table::by_channel(&basis, &rule, 0).remove(0),
            mode_maps: images.iter().map(|images| ModeMap::new(&basis, &rule, images)).collect(),
            lifting: simplex.map(|simplex| lifting(simplex, order, &rule)),
            images,
            rule,
        }
    }

    /// The number of points.
    #[inline]
    pub fn points(&self) -> usize {
        self.rule.points.len()
    }

    /// The number of a trace's modes.
    #[inline]
    pub fn modes(&self) -> usize {
        self.modes
    }

    /// The other side's number for each of this side's points.
    #[inline]
    pub(crate) fn images(&self, orientation: Orientation) -> &[usize] {
        &self.images[usize::from(orientation.0)]
    }

    pub(crate) fn mode_map(&self, orientation: Orientation) -> Option<&ModeMap> {
        (orientation != Orientation::ALIGNED).then(|| &self.mode_maps[usize::from(orientation.0)])
    }

    pub(crate) fn evaluate_trace<L: AnyLanes>(&self, width: usize, modes: &[L], values: &mut [L]) {
        self.traces.evaluate(width, modes, 0, values);
    }

    pub(crate) fn integrate_trace<L: AnyLanes>(&self, width: usize, values: &[L], modes: &mut [L]) {
        self.traces.integrate(Update::Set, width, 0, values, modes);
    }

    /// Sets `jump` to the difference of two sides' values, and `lifted` to its lifting into a simplex.
    pub(crate) fn lift<L: AnyLanes>(
        &self,
        width: usize,
        sides: [Samples<L>; 2],
        jump: &mut [L],
        lifted: &mut [L],
    ) {
        let length = self.points() * width;
        dispatch!(L, |_simd| for (point, jump) in jump[..length].chunks_exact_mut(width).enumerate() {
            let inside = sides[0].at(0, point, width);
            let outside = sides[1].at(0, point, width);
            for field in 0..width {
                jump[field] = inside[field] - outside[field];
            }
        });
        let lifting = self.lifting.as_ref().expect("only the faces of simplices are lifted");
        lifting.apply(Update::Set, width, [0, 0], &jump[..length], &mut lifted[..length]);
    }
}

fn images(shape: Shape, orientation: Orientation, rule: &Rule) -> Vec<usize> {
    let image = |&point: &Point| {
        locate(&rule.points, shape.reorient(orientation, point)).expect("face rules are symmetric")
    };
    rule.points.iter().map(image).collect()
}

/// All faces of a simplex are alike, so its first stands for them.
fn lifting(simplex: Shape, order: usize, rule: &Rule) -> Operator {
    let basis = Basis::new(simplex, order);
    let values: Vec<_> =
        rule.points.iter().map(|&point| basis.values(simplex.face_point(0, point))).collect();
    Operator::new(values.len(), values.len(), |to, from| {
        let kernel: f64 = values[to].iter().zip(&values[from]).map(|(to, from)| to * from).sum();
        kernel * rule.weights[from] / simplex.lifting_size(0, order)
    })
}
