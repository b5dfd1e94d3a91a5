//! HDG's flux from an element to the trace λ: `F(λ)·n + |A(λ)·n| (u − λ) − K(λ) (∇u − η r(u − λ))·n`.

use pulp::Simd;

use super::cursor::{Cursor, Input, result, test_directions};
use super::mode::Mode;
use crate::geometry::{Batch, ResolutionRecord, record_at};
use crate::lifting::gap_channel;
use crate::physics::Equations;
use crate::real::array;
use crate::samples::{Samples, SamplesMut};
use crate::simd::Lanes;

/// Turns the samples on all faces of a batch into what is integrated there. Lanes on a boundary are left alone.
pub struct Hybrid<'a> {
    pub batch: &'a Batch,
    /// The mesh's, from the first point of the faces.
    pub velocities: &'a [[Lanes; 3]],
    /// From the same point.
    pub resolutions: &'a [ResolutionRecord],
    /// Mixed HDG's gradient variable is physical, and takes the place of the symmetry term and of the lifting.
    pub has_gradient_variable: bool,
    pub trace_channel: usize,
    /// The channel of the jump as the lifting operator shapes it, where that is not the jump itself.
    pub lifted_channel: Option<usize>,
    pub base: Samples<'a>,
    /// The operand, and then the result.
    pub work: SamplesMut<'a>,
}

impl Hybrid<'_> {
    #[inline(always)]
    pub(super) fn run<S: Simd, M: Mode, E: Equations<D, V>, const D: usize, const V: usize>(
        mut self,
        simd: S,
        equations: E,
    ) {
        for (number, face) in self.batch.faces.iter().enumerate().filter(|(_, face)| face.has_neighbours()) {
            let records = self.batch.sides(number);
            let mask = face.interior_mask().copied();
            for at in Cursor::<S, Lanes, M, D, V>::over(simd, face.points.clone()) {
                let input = Input { base: self.base, operand: self.work.shared() };
                let record = record_at(records, at.local_point());
                let area = at.scalar(&record.area);
                let point = at.face_point(&record.normal, self.velocities);
                let trace = at.argument(input, self.trace_channel);
                let flow = equations.flow(trace);
                let jump = at.argument(input, 0) - trace;

                let convective = equations.convective_flux(&flow, point.normal, point.grid_speed());
                let flux = result(convective + equations.trace_dissipation(&flow, jump, &point));
                if !equations.is_diffusive() {
                    at.write_where(&mask, &mut self.work, 0, flux.scaled(area));
                    continue;
                }

                let inverse = at.inverse(&record.inverse);
                let resolution = at.resolution::<E>(self.resolutions);
                let gradient =
                    at.gradient(input, if self.has_gradient_variable { None } else { Some(&inverse) });
                let lifted = match self.lifted_channel {
                    Some(channel) => at.argument(input, channel),
                    None => jump,
                };
                let penalty = at.scalar(&record.penalty);
                let corrected =
                    array!(i in D => lifted.scaled_add(-(penalty * point.normal[i]), gradient[i]));
                let diffusive = equations
                    .diffusive_flux(&equations.diffusion(&flow, &corrected, &resolution), point.normal);
                at.write_where(&mask, &mut self.work, 0, (flux - result(diffusive)).scaled(area));

                let mut terms = [flux.zeroed(); D];
                if !self.has_gradient_variable {
                    let symmetry = equations.jump_diffusion(&flow, jump, point.normal, &resolution);
                    let directions = test_directions(&inverse, -area);
                    terms = array!(a in D => result(equations.diffusive_flux(&symmetry, directions[a])));
                }
                for a in 0..D {
                    at.write_where(&mask, &mut self.work, 1 + a, terms[a]);
                }
                if E::LIFTS_GRADIENT {
                    let gap = if self.has_gradient_variable { flux.zeroed() } else { result(jump) * -1.0 };
                    at.write_where(&mask, &mut self.work, gap_channel(D), gap);
                }
            }
        }
    }
}
