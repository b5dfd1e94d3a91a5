//! The volume terms: `(v, shift · u − S) − (∇v, F − K ∇u)`.

use pulp::Simd;

use super::cursor::{Cursor, Input, result, test_directions};
use super::mode::Mode;
use crate::geometry::{Geometry, record_at};
use crate::physics::{Equations, FIXED_FIELDS};
use crate::real::array;
use crate::samples::{Samples, SamplesMut};
use crate::simd::AnyLanes;

/// Turns the samples at the volume points into what is integrated against the basis and its gradient.
pub struct Volume<'a, L> {
    pub points: usize,
    pub geometry: &'a Geometry<L>,
    pub shift: L,
    /// Whether the gradient's samples are along the physical axes, as those of mixed HDG's variable are.
    pub has_physical_gradient: bool,
    /// By axis, if the equations lift the gradient.
    pub lifting: Input<'a, L>,
    pub base: Samples<'a, L>,
    /// The operand, and then the result. Working in place keeps a batch in a smaller cache.
    pub work: SamplesMut<'a, L>,
}

impl<L: AnyLanes> Volume<'_, L> {
    #[inline(always)]
    pub(super) fn run<S: Simd, M: Mode, E: Equations<D, V>, const D: usize, const V: usize>(
        mut self,
        simd: S,
        equations: E,
    ) {
        let records = &self.geometry.volume[..];
        let velocities = &self.geometry.velocities[..];
        for at in Cursor::<S, L, M, D, V>::over(simd, 0..self.points) {
            let input = Input { base: self.base, operand: self.work.shared() };
            let record = record_at(records, at.point());
            let determinant = at.scalar(&record.determinant);
            let inverse = at.inverse(&record.inverse);
            let to_physical = if self.has_physical_gradient { None } else { Some(&inverse) };
            let resolution = at.resolution::<E>(&self.geometry.resolutions);
            let flow = equations.flow(at.state(input));

            let mut value =
                at.read(input.operand, 0).scaled(at.scalar(&record.mass) * at.scalar(&self.shift));
            if equations.has_source() {
                let fields = &self.geometry.fixed_fields[at.point()];
                let fields = array!(field in FIXED_FIELDS => at.scalar(&fields[field]));
                let mut gradient = at.nonlinear_gradient(input, to_physical);
                if E::LIFTS_GRADIENT {
                    gradient = at.lifted(gradient, self.lifting);
                }
                let source = equations.source(&flow, &gradient, fields, &resolution);
                value = result(source).scaled_add(-determinant, value);
            }

            let directions = test_directions(&inverse, -determinant);
            let mut fluxes = array!(a in D => {
                let grid_speed = at.grid_speed(velocities, directions[a]);
                result(equations.convective_flux(&flow, directions[a], grid_speed))
            });
            if equations.is_diffusive() {
                let flow = equations.flow(at.coefficient(input));
                let diffusion = equations.diffusion(&flow, &at.gradient(input, to_physical), &resolution);
                fluxes =
                    array!(a in D => fluxes[a] - result(equations.diffusive_flux(&diffusion, directions[a])));
            }

            at.write(&mut self.work, 0, value);
            for a in 0..D {
                at.write(&mut self.work, 1 + a, fluxes[a]);
            }
        }
    }
}
