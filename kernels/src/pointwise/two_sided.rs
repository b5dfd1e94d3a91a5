//! DG's flux between two elements, in three loops.
//!
//! Each element *exports* its state `u` and its own diffusive flux `g = K(u) ∇u · n`. From two such sides, the
//! *interface* gives the numerical flux and the jump `[u]`, once for both. Each element then *imports* these.
//!
//! Without diffusion there is no `g` and no jump, and both kinds of record have one channel.

use pulp::Simd;

use super::cursor::{Cursor, Input, result, test_directions};
use super::mode::Mode;
use crate::geometry::{Face, ResolutionRecord, SideRecord, SurfaceRecord, record_at};
use crate::lifting::gap_channel;
use crate::physics::Equations;
use crate::real::array;
use crate::samples::SamplesMut;
use crate::simd::{AnyLanes, Lanes};

/// The channels of a side.
const STATE: usize = 0;
const DIFFUSIVE_FLUX: usize = 1;

/// The channels of an interface's result.
const FLUX: usize = 0;
const JUMP: usize = 1;

/// From the samples on all faces of a batch to its sides.
pub struct Export<'a, L> {
    pub faces: &'a [Face],
    pub records: &'a [SideRecord<L>],
    pub resolutions: &'a [ResolutionRecord],
    pub input: Input<'a, L>,
    pub sides: SamplesMut<'a, L>,
}

/// From the two sides of a batch of faces to the flux out of the first, times the area, and the jump.
pub struct Interface<'a, L> {
    pub points: usize,
    pub records: &'a [SurfaceRecord<L>],
    pub velocities: &'a [[L; 3]],
    /// Of each side.
    pub resolutions: [&'a [ResolutionRecord]; 2],
    pub inside: Input<'a, L>,
    pub outside: Input<'a, L>,
    /// The jump as the lifting operator shapes it, where that is not the jump itself.
    pub lifted: Option<Input<'a, L>>,
    pub result: SamplesMut<'a, L>,
}

/// From the interfaces' results to what is integrated on all faces of a batch. Lanes on a boundary are left alone.
pub struct Import<'a, L> {
    pub faces: &'a [Face],
    pub records: &'a [SideRecord<L>],
    pub resolutions: &'a [ResolutionRecord],
    /// The batch's own sides.
    pub sides: Input<'a, L>,
    /// By face.
    pub interfaces: &'a [Input<'a, L>],
    /// By face, 1 where the element was the interface's first side, and −1 where it was the second.
    pub signs: &'a [Lanes],
    pub work: SamplesMut<'a, L>,
}

impl<L: AnyLanes> Export<'_, L> {
    #[inline(always)]
    pub(super) fn run<S: Simd, M: Mode, E: Equations<D, V>, const D: usize, const V: usize>(
        mut self,
        simd: S,
        equations: E,
    ) {
        for (number, face) in self.faces.iter().enumerate() {
            let records = SideRecord::of_face(self.records, self.faces.len(), number, face.points.clone());
            for at in Cursor::<S, L, M, D, V>::over(simd, face.points.clone()) {
                at.write(&mut self.sides, STATE, at.read(self.input.operand, 0));
                if equations.is_diffusive() {
                    let record = record_at(records, at.local_point());
                    let flow = equations.flow(at.coefficient(self.input));
                    let gradient = at.gradient(self.input, Some(&at.inverse(&record.inverse)));
                    let diffusion =
                        equations.diffusion(&flow, &gradient, &at.resolution::<E>(self.resolutions));
                    let flux = equations.diffusive_flux(&diffusion, at.vector(&record.normal));
                    at.write(&mut self.sides, DIFFUSIVE_FLUX, result(flux));
                }
            }
        }
    }
}

impl<L: AnyLanes> Interface<'_, L> {
    /// Convection and diffusion have a loop each. Together they are too long for the processor to overlap one
    /// point's roots and quotients with the next point's other work.
    #[inline(always)]
    pub(super) fn run<S: Simd, M: Mode, E: Equations<D, V>, const D: usize, const V: usize>(
        mut self,
        simd: S,
        equations: E,
    ) {
        let Self { inside, outside, .. } = self;

        // The upwind flux: ½ (F⁻ + F⁺) · n + ½ |A·n| [u].
        for at in Cursor::<S, L, M, D, V>::over(simd, 0..self.points) {
            let record = record_at(self.records, at.point());
            let face = at.face_point(&record.normal, self.velocities);
            let inside_flux =
                equations.convective_flux(&equations.flow(at.state(inside)), face.normal, face.grid_speed());
            let outside_flux =
                equations.convective_flux(&equations.flow(at.state(outside)), face.normal, face.grid_speed());
            let flows = [&equations.flow(at.coefficient(inside)), &equations.flow(at.coefficient(outside))];
            let jump = at.argument(inside, STATE) - at.argument(outside, STATE);
            let sum =
                result(inside_flux + outside_flux) + result(equations.upwind_dissipation(flows, jump, &face));
            at.write(&mut self.result, FLUX, sum.scaled(at.scalar(&record.area) * 0.5));
        }
        if !equations.is_diffusive() {
            return;
        }

        // BR2: the mean of the sides' fluxes, each corrected by the lifting of its half of the jump.
        for at in Cursor::<S, L, M, D, V>::over(simd, 0..self.points) {
            let record = record_at(self.records, at.point());
            let normal = at.vector(&record.normal);
            let jump = at.argument(inside, STATE) - at.argument(outside, STATE);
            let lifted = match self.lifted {
                Some(lifted) => at.argument(lifted, 0),
                None => jump,
            };
            let flows = [equations.flow(at.coefficient(inside)), equations.flow(at.coefficient(outside))];
            let [inside_penalty, outside_penalty] = array!(side in 2 =>
                equations.penalty_flux(&flows[side], lifted, normal, &at.resolution::<E>(self.resolutions[side])));
            // Each side took its flux along its own normal.
            let mut sum = at.read(outside.operand, DIFFUSIVE_FLUX) - at.read(inside.operand, DIFFUSIVE_FLUX);
            sum = result(inside_penalty).scaled_add(at.scalar(&record.penalties[0]) * 0.5, sum);
            sum = result(outside_penalty).scaled_add(at.scalar(&record.penalties[1]) * 0.5, sum);
            let flux = sum.scaled_add(at.scalar(&record.area) * 0.5, at.read(self.result.shared(), FLUX));
            at.write(&mut self.result, FLUX, flux);
            at.write(&mut self.result, JUMP, result(jump));
        }
    }
}

impl<L: AnyLanes> Import<'_, L> {
    #[inline(always)]
    pub(super) fn run<S: Simd, M: Mode, E: Equations<D, V>, const D: usize, const V: usize>(
        mut self,
        simd: S,
        equations: E,
    ) {
        for (number, face) in self.faces.iter().enumerate().filter(|(_, face)| face.has_neighbours()) {
            let records = SideRecord::of_face(self.records, self.faces.len(), number, face.points.clone());
            let mask = face.interior_mask().map(|&mask| L::narrow(mask));
            let signs = L::narrow(self.signs[number]);
            let interface = self.interfaces[number];
            for at in Cursor::<S, L, M, D, V>::over(simd, face.points.clone()) {
                let sign = at.scalar(&signs);
                at.write_where(
                    &mask,
                    &mut self.work,
                    0,
                    at.local().read(interface.operand, FLUX).scaled(sign),
                );
                if !equations.is_diffusive() {
                    continue;
                }
                // The symmetry term, −⟨∇v, K (n ⊗ ½ [u])⟩.
                let record = record_at(records, at.local_point());
                let flow = equations.flow(at.coefficient(self.sides));
                let jump = at.local().argument(interface, JUMP);
                let resolution = at.resolution::<E>(self.resolutions);
                let symmetry = equations.jump_diffusion(&flow, jump, at.vector(&record.normal), &resolution);
                let directions =
                    test_directions(&at.inverse(&record.inverse), sign * at.scalar(&record.area) * -0.5);
                let terms = array!(a in D => result(equations.diffusive_flux(&symmetry, directions[a])));
                for a in 0..D {
                    at.write_where(&mask, &mut self.work, 1 + a, terms[a]);
                }
                if E::LIFTS_GRADIENT {
                    at.write_where(&mask, &mut self.work, gap_channel(D), result(jump).scaled(sign * -0.5));
                }
            }
        }
    }
}
