//! Evaluation and integration on quadrilaterals and hexahedra, by sum factorisation: one axis at a time.

use super::line_operators::{LineOperators, MOST_POINTS};
use super::line_passes::{Axis, Derived, Passes};
use super::terms::Terms;
use crate::basis::Basis;
use crate::samples::Fields;
use crate::shape::Shape;
use crate::simd::AnyLanes;

#[derive(Debug)]
pub(super) struct TensorOperators {
    /// Where each mode lies in a cube of as many degrees per axis as points.
    pub positions: Vec<usize>,
    dimension: usize,
    /// The powers of the number of Gauss points per axis.
    powers: [usize; 4],
    lines: LineOperators,
}

/// Runs a loop with the number of points as a constant.
macro_rules! with_passes {
    ($operators:ident, |$passes:ident| $body:block) => {
        with_passes!($operators, |$passes| $body for 2 3 4 5 6 7 8 9 10)
    };
    ($operators:ident, |$passes:ident| $body:block for $($count:literal)*) => {
        match $operators.powers[1] {
            $($count => dispatch!(L, |simd| {
                let $passes = Passes::<_, L, $count>::new(simd);
                $body
            }),)*
            _ => unreachable!("a scheme has from 2 to {MOST_POINTS} points per axis"),
        }
    };
}

impl TensorOperators {
    pub fn new(shape: Shape, basis: &Basis, points: usize) -> Self {
        Self {
            positions: basis.modes().iter().map(|&[i, j, k]| i + points * (j + points * k)).collect(),
            dimension: shape.dimension(),
            powers: [0, 1, 2, 3].map(|power| points.pow(power)),
            lines: LineOperators::new(points),
        }
    }

    /// Sorts modes into the cube.
    pub fn modes_to_cube<L: AnyLanes>(&self, width: usize, modes: &[L], cube: &mut [L]) {
        if modes.len() < cube.len() {
            cube.fill(L::default());
        }
        dispatch!(L, |_simd| for (mode, position) in modes.chunks_exact(width).zip(&self.positions) {
            copy(mode, &mut cube[position * width..][..width]);
        });
    }

    /// The inverse of [`Self::modes_to_cube`].
    pub fn cube_to_modes<L: AnyLanes>(&self, width: usize, cube: &[L], modes: &mut [L]) {
        dispatch!(L, |_simd| for (mode, position) in modes.chunks_exact_mut(width).zip(&self.positions) {
            copy(&cube[position * width..][..width], mode);
        });
    }

    /// From the cube of modes to the values at the volume points, in place.
    pub fn interpolate<L: AnyLanes>(&self, width: usize, cube: &mut [L]) {
        with_passes!(self, |passes| {
            let rows = passes.broadcast_rows(&self.lines.interpolation);
            for axis in 0..self.dimension {
                passes.interpolate(&rows, self.volume_axis(axis, width), cube);
            }
        });
    }

    /// From the values at the volume points to all other samples.
    pub fn evaluate<L: AnyLanes>(&self, cube: &[L], terms: Terms, fields: &mut Fields<L>) {
        if terms.volume_values {
            fields.data[..cube.len()].copy_from_slice(cube);
        }
        if !terms.face_values && !terms.volume_gradients {
            return;
        }
        with_passes!(self, |passes| {
            let operator = passes.broadcast_derivatives(&self.lines.differentiation);
            for axis in 0..self.dimension {
                for pass in 0..self.passes_per_axis(terms) {
                    let (along, values, derived) = self.pass(axis, pass, terms, fields);
                    passes.differentiate(&operator, along, if pass == 0 { cube } else { values }, derived);
                }
            }
        });
    }

    /// The transpose of [`Self::evaluate`], which leaves its sum in the values at the volume points.
    pub fn collect<L: AnyLanes>(&self, fields: &mut Fields<L>, terms: Terms) {
        if !terms.face_values && !terms.volume_gradients {
            return;
        }
        with_passes!(self, |passes| {
            let operator = passes.broadcast_derivatives(&self.lines.collection);
            for axis in 0..self.dimension {
                for pass in (0..self.passes_per_axis(terms)).rev() {
                    let (along, values, derived) = self.pass(axis, pass, terms, fields);
                    passes.collect(&operator, along, values, derived);
                }
            }
        });
    }

    /// Leaves the cube of integrals against the modes at the start of the fields.
    pub fn integrate<L: AnyLanes>(&self, fields: &mut Fields<L>, terms: Terms) {
        self.collect(fields, terms);
        with_passes!(self, |passes| {
            let rows = passes.broadcast_rows(&self.lines.projection);
            for axis in 0..self.dimension {
                passes.project(&rows, self.volume_axis(axis, fields.width), fields.data);
            }
        });
    }

    #[inline(always)]
    fn passes_per_axis(&self, terms: Terms) -> usize {
        if terms.face_gradients { self.dimension } else { 1 }
    }

    /// The arrays of one pass. An axis's first runs along it through the volume, and reaches the two faces across
    /// it. The others run along those faces' own axes.
    #[inline(always)]
    fn pass<'a, L>(
        &self,
        axis: usize,
        pass: usize,
        terms: Terms,
        fields: &'a mut Fields<L>,
    ) -> (Axis, &'a mut [L], Derived<'a, L>) {
        let width = fields.width;
        let direction = match pass.checked_sub(1) {
            None => axis,
            Some(tangent) => tangent + usize::from(tangent >= axis),
        };
        let face_pair = width * (self.powers[self.dimension] + 2 * axis * self.powers[self.dimension - 1]);
        let (values, slopes) = fields.data.split_at_mut((1 + direction) * fields.stride);
        let (volume_values, face_values) = values.split_at_mut(face_pair);
        let (volume_slopes, face_slopes) = slopes.split_at_mut(face_pair);
        let Some(tangent) = pass.checked_sub(1) else {
            let derived = Derived {
                slopes: terms.volume_gradients.then_some(volume_slopes),
                ends: terms.face_values.then_some(face_values),
                end_slopes: terms.face_gradients.then_some(face_slopes),
            };
            return (self.volume_axis(axis, width), volume_values, derived);
        };
        let along = Axis {
            blocks: 2 * self.powers[self.dimension - 2 - tangent],
            stride: width * self.powers[tangent],
        };
        (along, face_values, Derived { slopes: Some(face_slopes), ends: None, end_slopes: None })
    }

    #[inline(always)]
    fn volume_axis(&self, axis: usize, width: usize) -> Axis {
        Axis { blocks: self.powers[self.dimension - 1 - axis], stride: width * self.powers[axis] }
    }
}

/// Copies the fields of one mode. The common lengths are spelt out to avoid a call to `memcpy`.
#[inline(always)]
fn copy<L: Copy>(from: &[L], to: &mut [L]) {
    match from.len() {
        1 => to[0] = from[0],
        4 => to[..4].copy_from_slice(&from[..4]),
        5 => to[..5].copy_from_slice(&from[..5]),
        _ => to.copy_from_slice(from),
    }
}
