//! DG's operators on a reference line or triangle, in the basis of [`tables`](super::tables).

use super::square::Square;
use crate::basis::{Basis, Jet};
use crate::quadrature::Rule;
use crate::shape::{Point, Shape};

/// A basis at the points of the rule that integrates its products.
pub(super) struct SampledBasis {
    pub basis: Basis,
    pub rule: Rule,
    /// By point and mode, times the root of the point's weight.
    pub values: Vec<Vec<f64>>,
}

impl SampledBasis {
    pub fn new(shape: Shape, order: usize) -> Self {
        let basis = Basis::new(shape, order);
        let rule = Rule::new(shape, 2 * order);
        let weighted = |(&point, weight): (&Point, &f64)| {
            basis.values(point).iter().map(|value| value * weight.sqrt()).collect()
        };
        Self { values: rule.points.iter().zip(&rule.weights).map(weighted).collect(), basis, rule }
    }

    /// The function of each of the rule's points, anywhere.
    pub fn jets(&self, point: Point) -> Vec<Jet> {
        let modes = self.basis.jets(point);
        let function = |values: &Vec<f64>| {
            modes.iter().zip(values).fold(Jet::default(), |sum, (&mode, &value)| sum.mix(1.0, mode, value))
        };
        self.values.iter().map(function).collect()
    }
}

/// One element's share of DG's operators on a reference line or triangle.
#[derive(Debug)]
pub(super) struct Operators {
    pub shape: Shape,
    /// By axis, `∫ φᵢ ∂φⱼ`.
    pub derivatives: Vec<Square>,
    /// By face, `∫ φᵢ φⱼ` on it.
    pub face_masses: Vec<Square>,
    /// By two axes, `∫ ∂φᵢ ∂φⱼ`.
    pub stiffnesses: Vec<Vec<Square>>,
    /// By face and axis, `∫ φᵢ ∂φⱼ` on the face.
    pub face_derivatives: Vec<Vec<Square>>,
    /// BR2's penalty on a face of unit size.
    pub penalty: f64,
}

impl Operators {
    pub fn new(sampled: &SampledBasis, shape: Shape, finest_order: usize) -> Self {
        let size = sampled.rule.points.len();
        let tabulate = |rule: &Rule| -> Vec<(f64, Vec<Jet>)> {
            rule.weights
                .iter()
                .zip(&rule.points)
                .map(|(&weight, &point)| (weight, sampled.jets(point)))
                .collect()
        };
        let integral = |table: &[(f64, Vec<Jet>)], product: &dyn Fn(Jet, Jet) -> f64| {
            Square::new(size, |i, j| {
                table.iter().map(|(weight, jets)| weight * product(jets[i], jets[j])).sum()
            })
        };
        let on_face = |face: usize| {
            let mut rule = Rule { points: vec![[face as f64, 0.0, 0.0]], weights: vec![1.0] };
            if shape == Shape::Triangle {
                rule = Rule::new(Shape::Line, 2 * sampled.basis.order());
                rule.points.iter_mut().for_each(|point| *point = shape.face_point(face, *point));
            }
            tabulate(&rule)
        };
        let volume = tabulate(&sampled.rule);
        let faces: Vec<_> = (0..shape.faces().len()).map(on_face).collect();
        let axes = || 0..shape.dimension();
        let derivatives =
            |table: &Vec<_>| axes().map(|a| integral(table, &|i, j| i.value * j.gradient[a])).collect();
        let stiffnesses =
            |a: usize| axes().map(|b| integral(&volume, &|i, j| i.gradient[a] * j.gradient[b])).collect();

        // A triangle has more points than modes. What is no polynomial is penalised like a jump, and so drops out.
        let lifting = shape.lifting_size(0, finest_order);
        let mass = integral(&volume, &|i, j| i.value * j.value);
        let face_mass = |table: &Vec<_>| {
            let face = integral(table, &|i, j| i.value * j.value);
            Square::new(size, |i, j| face[[i, j]] + lifting * (f64::from(i == j) - mass[[i, j]]))
        };
        Self {
            shape,
            derivatives: derivatives(&volume),
            face_masses: faces.iter().map(face_mass).collect(),
            stiffnesses: axes().map(stiffnesses).collect(),
            face_derivatives: faces.iter().map(derivatives).collect(),
            penalty: 4.0 * lifting,
        }
    }

    pub fn size(&self) -> usize {
        self.derivatives[0].size
    }
}
