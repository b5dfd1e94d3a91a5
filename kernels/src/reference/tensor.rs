//! Evaluation and integration on quadrilaterals and hexahedra, by sum factorisation: one axis at a time.

use std::ops::Range;

use super::lines::{Lines, Parts};
use super::{Fields, Terms};
use crate::basis::Basis;
use crate::shape::Shape;
use crate::simd::Lanes;

#[derive(Debug)]
pub(super) struct TensorOperators {
    dimension: usize,
    /// The powers of the number of Gauss points per axis.
    powers: [usize; 4],
    /// Where each mode lies in a cube of as many degrees per axis as points.
    places: Vec<usize>,
    lines: Lines,
}

impl TensorOperators {
    pub fn new(shape: Shape, basis: &Basis, points: usize) -> Self {
        let places = basis.modes().iter().map(|&[i, j, k]| i + points * (j + points * k)).collect();
        Self {
            dimension: shape.dimension(),
            powers: [0, 1, 2, 3].map(|power| points.pow(power)),
            places,
            lines: Lines::new(points),
        }
    }

    pub fn evaluate(&self, modes: &[Lanes], terms: Terms, fields: &mut Fields) {
        let width = fields.width;
        let cube = fields.at_mut(0, self.volume());
        if self.places.len() * width < cube.len() {
            cube.fill(Lanes::ZERO);
        }
        dispatch!(|_simd| for (mode, place) in modes.chunks_exact(width).zip(&self.places) {
            copy(mode, &mut cube[place * width..][..width]);
        });
        (0..self.dimension).for_each(|axis| self.lines.interpolate(cube, self.stride(axis, width)));
        if !terms.face_values {
            return;
        }
        for axis in 0..self.dimension {
            let (values, parts) = self.axis_parts(axis, terms, fields);
            self.lines.differentiate(values, self.stride(axis, width), parts);
            for tangent in (0..self.dimension - 1).filter(|_| terms.face_gradients) {
                let (values, parts) = self.tangent_parts(axis, tangent, fields);
                self.lines.differentiate(values, self.stride(tangent, width), parts);
            }
        }
    }

    pub fn integrate(&self, fields: &mut Fields, terms: Terms, modes: &mut [Lanes]) {
        let width = fields.width;
        for axis in (0..self.dimension).filter(|_| terms.face_values) {
            for tangent in (0..self.dimension - 1).filter(|_| terms.face_gradients) {
                let (values, parts) = self.tangent_parts(axis, tangent, fields);
                self.lines.collect(values, self.stride(tangent, width), parts);
            }
            let (values, parts) = self.axis_parts(axis, terms, fields);
            self.lines.collect(values, self.stride(axis, width), parts);
        }
        let cube = fields.at_mut(0, self.volume());
        (0..self.dimension).for_each(|axis| self.lines.project(cube, self.stride(axis, width)));
        dispatch!(|_simd| for (mode, place) in modes.chunks_exact_mut(width).zip(&self.places) {
            copy(&cube[place * width..][..width], mode);
        });
    }

    /// The volume's values, and what derives from them along one axis.
    #[inline(always)]
    fn axis_parts<'a>(
        &self,
        axis: usize,
        terms: Terms,
        fields: &'a mut Fields,
    ) -> (&'a mut [Lanes], Parts<'a>) {
        let (volume, faces) = (self.volume(), self.face_pair(axis));
        let [values, slopes, ends, end_slopes] =
            fields.split([(0, volume.clone()), (1 + axis, volume), (0, faces.clone()), (1 + axis, faces)]);
        let parts = Parts {
            slopes: terms.volume_gradients.then_some(slopes),
            ends: Some(ends),
            end_slopes: terms.face_gradients.then_some(end_slopes),
        };
        (values, parts)
    }

    /// The values on the two faces across an axis, and their slopes along one of the faces' own axes.
    #[inline(always)]
    fn tangent_parts<'a>(
        &self,
        axis: usize,
        tangent: usize,
        fields: &'a mut Fields,
    ) -> (&'a mut [Lanes], Parts<'a>) {
        let channel = 1 + tangent + usize::from(tangent >= axis);
        let [values, slopes] = fields.split([(0, self.face_pair(axis)), (channel, self.face_pair(axis))]);
        (values, Parts { slopes: Some(slopes), ends: None, end_slopes: None })
    }

    fn volume(&self) -> Range<usize> {
        0..self.stride(self.dimension, 1)
    }

    fn face_pair(&self, axis: usize) -> Range<usize> {
        let pair = self.stride(self.dimension - 1, 2);
        pair * axis + self.volume().end..pair * (axis + 1) + self.volume().end
    }

    fn stride(&self, axis: usize, width: usize) -> usize {
        width * self.powers[axis]
    }
}

/// Copies the variables of one mode. The lengths that occur are spelt out to avoid a call to `memcpy`.
#[inline(always)]
fn copy(from: &[Lanes], to: &mut [Lanes]) {
    match from.len() {
        1 => to[0] = from[0],
        4 => to[..4].copy_from_slice(&from[..4]),
        5 => to[..5].copy_from_slice(&from[..5]),
        _ => to.copy_from_slice(from),
    }
}
