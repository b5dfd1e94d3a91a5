//! The linear step from unknowns to the values that the fluxes read.

use super::kernel::{Outside, gather_elements};
use super::pool::Pool;
use super::{Batch, Method, Scheme};
use crate::reference::{Fields, Reference, Terms};
use crate::simd::{LANES, Lanes, gather};

/// Some fields' unknowns on a batch, and their samples.
pub(super) struct Sample<'a> {
    scheme: &'a Scheme,
    reference: &'a Reference,
    pub modes: &'a mut [Lanes],
    /// For HDG, `[face][mode][width]`.
    pub traces: &'a mut [Lanes],
    pub fields: Fields<'a>,
    /// For mixed HDG, the gradient variable's `[axis][mode][width]`.
    pub gradient: &'a mut [Lanes],
    scratch: Fields<'a>,
}

impl<'a> Sample<'a> {
    pub fn new(scheme: &'a Scheme, reference: &'a Reference, width: usize, pool: &mut Pool<'a>) -> Self {
        let (mixed, lifts) = (scheme.has_gradient_variable(), reference.has_lifting());
        let traces =
            if scheme.method == Method::Dg { 0 } else { reference.faces() * reference.trace_modes() };
        let scratch_channels = if mixed { 1 + scheme.dimension } else { usize::from(lifts) };
        Self {
            scheme,
            reference,
            modes: pool.take(reference.modes() * width),
            traces: pool.take(traces * width),
            fields: Fields::new(
                |length| pool.take(length),
                scheme.lifted_channel() + usize::from(lifts),
                reference.points(),
                width,
            ),
            gradient: pool.take(usize::from(mixed) * scheme.dimension * reference.modes() * width),
            scratch: Fields::new(|length| pool.take(length), scratch_channels, reference.points(), width),
        }
    }

    /// Gathers a batch's unknowns and samples them. `turned` has room for one face's numbers in each lane.
    pub fn load(&mut self, batch: &Batch, elements: &[f64], outside: Outside, turned: &mut [f64]) {
        let (scheme, size) = (self.scheme, self.scheme.face_size());
        let run = size / scheme.outside_channels();
        gather_elements(elements, batch.count, self.modes);
        self.evaluate_inside();
        for (number, face) in batch.faces.iter().enumerate() {
            let mut rows = outside(number);
            for (lane, room) in
                turned.chunks_exact_mut(size).take(if face.plain { 0 } else { LANES }).enumerate()
            {
                let turn = scheme.turn(face.beyond[lane]);
                if face.beyond[lane].across().is_none() {
                    room.fill(0.0);
                } else if turn.is_identity() {
                    continue;
                } else {
                    rows[lane]
                        .chunks_exact(run)
                        .zip(room.chunks_exact_mut(run))
                        .for_each(|(from, to)| turn.pull(from, to));
                }
                rows[lane] = room;
            }
            if scheme.method != Method::Dg {
                gather(rows, &mut self.traces[number * size..][..size]);
                continue;
            }
            for channel in 0..scheme.outside_channels() {
                let samples =
                    self.fields.at_mut(scheme.outside_channel() + channel, self.reference.face(number));
                gather(rows.map(|row| &row[channel * run..]), samples);
            }
        }
        self.evaluate_outside(batch);
    }

    /// Samples the element's own modes.
    pub fn evaluate_inside(&mut self) {
        let terms = if self.scheme.gas.is_viscous() { Terms::ALL } else { Terms::VALUES };
        self.reference.evaluate(self.modes, terms, &mut self.fields);
    }

    /// Samples all that depends on both sides of the faces. For DG, the outside channels are already filled.
    pub fn evaluate_outside(&mut self, batch: &Batch) {
        let (scheme, reference) = (self.scheme, self.reference);
        reference.evaluate_traces(self.traces, &mut self.fields, scheme.outside_channel());
        if scheme.gas.is_viscous() && reference.has_lifting() {
            (0..reference.faces()).for_each(|face| self.lift(face));
        }
        if scheme.has_gradient_variable() {
            self.replace_gradient(batch);
        }
    }

    fn lift(&mut self, face: usize) {
        let (scheme, points) = (self.scheme, self.reference.face(face));
        let jump = self.scratch.at_mut(0, points.clone());
        let (inside, outside) =
            (self.fields.at(0, points.clone()), self.fields.at(scheme.outside_channel(), points.clone()));
        dispatch!(|_simd| for (jump, (inside, outside)) in jump.iter_mut().zip(inside.iter().zip(outside)) {
            *jump = *inside - *outside;
        });
        self.reference.lift(self.fields.width, jump, self.fields.at_mut(scheme.lifted_channel(), points));
    }

    /// Solves mixed HDG's gradient equation, `(v, q) = (v, ∇u) + ⟨v·n, λ − u⟩`, and samples `q` in place of
    /// the reference gradient. Boundary faces have no trace: their share comes from the symmetry term.
    fn replace_gradient(&mut self, batch: &Batch) {
        let (dimension, reference) = (self.scheme.dimension, self.reference);
        let size = self.modes.len();
        for axis in 0..dimension {
            self.gradient_integrand(batch, axis);
            let modes = &mut self.gradient[axis * size..][..size];
            reference.integrate(&mut self.scratch, Terms::VALUES, modes);
            // The weight-adjusted inverse of the mass matrix: exact on straight elements and at k + 1 Gauss
            // points, and accurate to the scheme's order otherwise.
            reference.evaluate(modes, Terms::VOLUME, &mut self.scratch);
            let determinant = |point| Lanes(batch.volume.at(point)[dimension * dimension].0.map(f64::recip));
            weigh(&mut self.scratch, reference.volume_points, determinant);
            reference.integrate(&mut self.scratch, Terms::VOLUME, modes);
        }
        for (axis, modes) in self.gradient.chunks_exact(size).enumerate() {
            reference.evaluate(modes, Terms::VALUES, &mut self.scratch);
            let points = 0..reference.points();
            self.fields.at_mut(1 + axis, points.clone()).copy_from_slice(self.scratch.at(0, points));
        }
    }

    fn gradient_integrand(&mut self, batch: &Batch, axis: usize) {
        let (dimension, outside, reference) =
            (self.scheme.dimension, self.scheme.outside_channel(), self.reference);
        let (Fields { data, width, stride }, integrand) = (&self.fields, &mut *self.scratch.data);
        dispatch!(|_simd| {
            for point in 0..reference.volume_points {
                let record = batch.volume.at(point);
                for index in point * width..(point + 1) * width {
                    let mut slope = Lanes::ZERO;
                    for a in 0..dimension {
                        slope = slope + record[a * dimension + axis] * data[(1 + a) * stride + index];
                    }
                    integrand[index] = slope * record[dimension * dimension];
                }
            }
            for (number, face) in batch.faces.iter().enumerate() {
                for (local, point) in reference.face(number).enumerate() {
                    let record = face.normal_and_area(dimension, local);
                    let weight = face.interior * record[axis] * record[dimension];
                    for index in point * width..(point + 1) * width {
                        integrand[index] = weight * (data[outside * stride + index] - data[index]);
                    }
                }
            }
        });
    }
}

/// Multiplies the values at each of the first `points` by that point's weight.
#[inline(always)]
pub(super) fn weigh(fields: &mut Fields, points: usize, weight: impl Fn(usize) -> Lanes) {
    let width = fields.width;
    dispatch!(
        |_simd| for (point, values) in fields.at_mut(0, 0..points).chunks_exact_mut(width).enumerate() {
            let weight = weight(point);
            for value in values {
                *value = *value * weight;
            }
        }
    );
}
