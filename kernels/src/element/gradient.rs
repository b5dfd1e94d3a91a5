//! Mixed HDG's gradient variable, which is eliminated while an element is sampled.

use super::sample::SampledElement;
use crate::geometry::{Batch, record_at};
use crate::reference::Terms;
use crate::samples::Fields;
use crate::simd::Lanes;

impl SampledElement<'_> {
    /// Solves `(v, q) = (v, ∇u) + ⟨v·n, λ − u⟩`, and samples `q` in place of the reference gradient. Boundary
    /// faces have no trace: their share comes from the symmetry term.
    pub(super) fn replace_gradient(&mut self, batch: &Batch) {
        let reference = self.reference;
        let width = self.fields.width;
        let size = reference.modes() * width;
        for axis in 0..self.scheme.dimension {
            self.gradient_integrand(batch, axis);
            let modes = &mut self.gradient[axis * size..][..size];
            reference.integrate(&mut self.scratch, Terms::VALUES, modes);
            // The weight-adjusted inverse of the mass matrix: exact on straight elements and at k + 1 Gauss
            // points, and accurate to the scheme's order otherwise.
            reference.evaluate_volume(modes, &mut self.scratch);
            self.scratch.scale(
                reference.volume_points,
                #[inline(always)]
                |point| batch.volume(point).determinant.map(f64::recip),
            );
            reference.integrate(&mut self.scratch, Terms::VOLUME_VALUES, modes);
        }
        for (axis, modes) in self.gradient.chunks_exact(size).enumerate() {
            reference.expand(width, modes, self.coefficients);
            reference.evaluate(self.coefficients, Terms::VALUES, &mut self.scratch);
            let points = 0..reference.points();
            self.fields.at_mut(1 + axis, points.clone()).copy_from_slice(self.scratch.at(0, points));
        }
    }

    fn gradient_integrand(&mut self, batch: &Batch, axis: usize) {
        let reference = self.reference;
        let Fields { data, width, stride, .. } = &self.fields;
        let traces = &data[self.channels.outside.start * stride..];
        let integrand = &mut *self.scratch.data;
        dispatch!(|_simd| {
            for point in 0..reference.volume_points {
                let record = batch.volume(point);
                for index in point * width..(point + 1) * width {
                    let mut slope = Lanes::ZERO;
                    for a in 0..self.scheme.dimension {
                        slope = slope + record.inverse[a][axis] * data[(1 + a) * stride + index];
                    }
                    integrand[index] = slope * record.determinant;
                }
            }
            for (number, face) in batch.faces.iter().enumerate() {
                for (local, point) in reference.face(number).enumerate() {
                    let record = record_at(batch.sides(number), local);
                    let weight = face.interior * record.normal[axis] * record.area;
                    for index in point * width..(point + 1) * width {
                        integrand[index] = weight * (traces[index] - data[index]);
                    }
                }
            }
        });
    }
}
