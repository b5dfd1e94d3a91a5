//! The operations on one batch, and the scratch that they share.

use bumpalo::Bump;

use super::pointwise::Fluxes;
use super::pool::Pool;
use super::sample::{Sample, weigh};
use super::{Batch, Method, Scheme};
use crate::physics::Gas;
use crate::reference::{Fields, Reference, Terms};
use crate::shape::{Point, Shape};
use crate::simd::{LANES, Lanes, gather, scatter};

/// Given a face, the [`Scheme::face_size`] numbers beyond it for each lane, in their owner's frame. Spare lanes
/// repeat the last element's, and those on a boundary are not read.
pub type Outside<'a, 'data> = &'a dyn Fn(usize) -> [&'data [f64]; LANES];

/// The kernels for batches of one shape. First [`Self::load`] a batch, then ask for results.
///
/// Slices of elements hold the batch's elements one after another.
pub struct Kernel<'a> {
    pub(super) scheme: &'a Scheme,
    pub(super) reference: &'a Reference,
    pub(super) pool: Pool<'a>,
    pub(super) state: Sample<'a>,
    pub(super) direction: Option<Sample<'a>>,
    /// Scratch for the fluxes on one face.
    pub(super) held: &'a mut [Lanes],
    /// The element's equations, then for HDG its outward fluxes against each face's trace modes.
    pub(super) equations: &'a mut [Lanes],
    pub(super) jacobian: Option<super::jacobian::Scratch<'a>>,
    /// Room for one face's numbers in each lane.
    turned: &'a mut [f64],
}

/// The numerical flux at one point of a boundary, as the load on the body.
#[derive(Clone, Copy, Debug)]
pub struct SurfaceLoad {
    /// The element.
    pub lane: usize,
    /// Its face.
    pub face: usize,
    /// The point's number in the [`Reference`].
    pub point: usize,
    /// The area that the point stands for.
    pub area: f64,
    /// Out of the fluid.
    pub normal: Point,
    /// Above the free stream's.
    pub pressure: f64,
    /// The viscous force per area.
    pub friction: Point,
}

impl<'a> Kernel<'a> {
    /// Calls `work` with the kernels for a shape, which take part of their scratch from `arena`.
    pub fn with<R>(scheme: &Scheme, shape: Shape, arena: &Bump, work: impl FnOnce(&mut Kernel) -> R) -> R {
        Pool::lend(arena, |pool| work(&mut Kernel::new(scheme, shape, pool)))
    }

    fn new(scheme: &'a Scheme, shape: Shape, mut pool: Pool<'a>) -> Self {
        let (reference, variables) = (scheme.reference(shape), scheme.variables());
        let state = Sample::new(scheme, reference, variables, &mut pool);
        Self {
            equations: pool.take(state.modes.len() + state.traces.len()),
            held: pool.take(reference.face_points() * variables),
            turned: bytemuck::cast_slice_mut(pool.take(scheme.face_size())),
            direction: None,
            jacobian: None,
            scheme,
            reference,
            pool,
            state,
        }
    }

    /// Samples the state.
    pub fn load(&mut self, batch: &Batch, elements: &[f64], outside: Outside) {
        self.state.load(batch, elements, outside, self.turned);
    }

    /// Samples a direction. From now on, [`Self::residual`] gives the derivative along it.
    pub fn load_direction(&mut self, batch: &Batch, elements: &[f64], outside: Outside) {
        let new = || Sample::new(self.scheme, self.reference, self.scheme.variables(), &mut self.pool);
        self.direction.get_or_insert_with(new).load(batch, elements, outside, self.turned);
    }

    /// Sets `elements` to `shift · M u + R(u)`. For HDG, `sides` gets each face's outward flux against the
    /// trace modes, `[element][face]` and in the trace's frame. This uses up what was loaded last.
    pub fn residual(&mut self, batch: &Batch, shift: Lanes, elements: &mut [f64], sides: &mut [f64]) {
        let mut fluxes = Fluxes::new(self.scheme, batch, &mut self.state.fields, self.held);
        if let Some(direction) = &mut self.direction {
            fluxes = fluxes.along(&mut direction.fields);
        }
        fluxes.volume(shift);
        fluxes.faces();
        let fluxes = &mut self.direction.as_mut().unwrap_or(&mut self.state).fields;
        integrate(self.scheme, self.reference, fluxes, self.equations);
        let (own, traces) = self.equations.split_at(self.state.modes.len());
        scatter(own, elements, own.len(), batch.count);
        if !traces.is_empty() {
            scatter(traces, sides, traces.len(), batch.count);
            self.turn_sides(batch, sides);
        }
    }

    /// Turns `[element][face]` blocks from each element's frame into its traces'.
    fn turn_sides(&mut self, batch: &Batch, sides: &mut [f64]) {
        let (size, faces) = (self.scheme.face_size(), self.reference.faces());
        for (number, face) in batch.faces.iter().enumerate().filter(|(_, face)| !face.plain) {
            for (lane, &beyond) in face.beyond[..batch.count].iter().enumerate() {
                let (turn, side) =
                    (self.scheme.turn(beyond), &mut sides[(lane * faces + number) * size..][..size]);
                if !turn.is_identity() {
                    self.turned[..size].copy_from_slice(side);
                    turn.push(&self.turned[..size], side, 1);
                }
            }
        }
    }

    /// For DG, writes what the neighbours of `count` elements need of them, `[element][face]`. For HDG, writes
    /// the elements' own values as traces, in the elements' frames.
    pub fn export(&mut self, count: usize, elements: &[f64], sides: &mut [f64]) {
        let (scheme, reference, state) = (self.scheme, self.reference, &mut self.state);
        let (size, faces) = (scheme.face_size(), reference.faces());
        gather_elements(elements, count, state.modes);
        let face_gradients = scheme.method == Method::Dg && scheme.gas.is_viscous();
        reference.evaluate(
            state.modes,
            Terms { volume_values: false, face_gradients, ..Terms::VALUES },
            &mut state.fields,
        );
        if scheme.method != Method::Dg {
            reference.integrate_traces(&state.fields, state.traces);
            return scatter(state.traces, sides, faces * size, count);
        }
        for face in 0..faces {
            for channel in 0..scheme.inside_channels() {
                let samples = state.fields.at(channel, reference.face(face));
                scatter(samples, &mut sides[face * size + channel * samples.len()..], faces * size, count);
            }
        }
    }

    /// For HDG, writes the elements' own values on their faces as traces, in the traces' frames.
    pub fn face_values(&mut self, batch: &Batch, elements: &[f64], sides: &mut [f64]) {
        self.export(batch.count, elements, sides);
        self.turn_sides(batch, sides);
    }

    /// Sets `result` to `factor · M u`.
    pub fn mass(&mut self, batch: &Batch, factor: Lanes, elements: &[f64], result: &mut [f64]) {
        let Sample { modes, fields, .. } = &mut self.state;
        gather_elements(elements, batch.count, modes);
        self.reference.evaluate(modes, Terms::VOLUME, fields);
        weigh(fields, self.reference.volume_points, |point| factor * batch.mass(point));
        self.reference.integrate(fields, Terms::VOLUME, modes);
        scatter(modes, result, modes.len(), batch.count);
    }

    /// The least density and the least pressure over each element's points and what lies beyond its faces.
    /// What is not a number counts as minus infinity.
    pub fn minima(&self) -> [Lanes; 2] {
        let (fields, gamma, points) = (&self.state.fields, self.scheme.gas.gamma, self.reference.points());
        let mut minima = [Lanes::splat(f64::INFINITY); 2];
        dispatch!(|_simd| for (channel, first) in
            [(0, 0), (self.scheme.outside_channel(), self.reference.volume_points)]
        {
            for state in fields.at(channel, first..points).chunks_exact(fields.width) {
                let (density, energy) = (state[0], state[fields.width - 1]);
                let square =
                    state[1..fields.width - 1].iter().fold(Lanes::ZERO, |sum, &part| sum + part * part);
                for lane in 0..LANES {
                    let pressure = (gamma - 1.0) * (energy.0[lane] - 0.5 * square.0[lane] / density.0[lane]);
                    // Beyond a boundary there are only zeros.
                    let absent = channel > 0 && density.0[lane] == 0.0;
                    for (least, value) in minima.iter_mut().zip([density.0[lane], pressure]) {
                        let value = if absent { f64::INFINITY } else { value.max(f64::NEG_INFINITY) };
                        least.0[lane] = least.0[lane].min(value);
                    }
                }
            }
        });
        minima
    }

    /// Writes mixed HDG's gradient variable, `[element][axis][mode][variable]`.
    pub fn gradient(&self, batch: &Batch, gradients: &mut [f64]) {
        scatter(self.state.gradient, gradients, self.state.gradient.len(), batch.count);
    }

    /// Reports the load at every point of the batch's boundary faces.
    pub fn surface(&mut self, batch: &Batch, report: &mut dyn FnMut(SurfaceLoad)) {
        let (reference, dimension) = (self.reference, self.scheme.dimension);
        let (gas, zeros) = (self.scheme.gas, |length| Lanes::scratch(self.pool.arena, length));
        let [mut whole, mut inviscid] = [1 + dimension, 1]
            .map(|channels| Fields::new(zeros, channels, reference.points(), dimension + 2));
        for (viscosity, result) in [(gas.viscosity, &mut whole), (0.0, &mut inviscid)] {
            let mut fluxes = Fluxes::new(self.scheme, batch, &mut self.state.fields, self.held).apart(result);
            fluxes.gas = Gas { viscosity, ..gas };
            fluxes.boundaries();
        }
        for (face, geometry) in batch.faces.iter().enumerate() {
            for lane in (0..batch.count).filter(|&lane| geometry.beyond[lane].across().is_none()) {
                let vector = |entries: &[Lanes]| {
                    [0, 1, 2].map(|i| if i < dimension { entries[i].0[lane] } else { 0.0 })
                };
                for (local, point) in reference.face(face).enumerate() {
                    let record = geometry.normal_and_area(dimension, local);
                    let (normal, jacobian) = (vector(record), record[dimension].0[lane]);
                    let [total, pushed] =
                        [&whole, &inviscid].map(|flux| vector(&flux.at(0, point..point + 1)[1..]));
                    let pressure = (0..3).map(|i| pushed[i] * normal[i]).sum::<f64>() / jacobian;
                    let friction = [0, 1, 2].map(|i| (total[i] - pushed[i]) / jacobian);
                    let area = jacobian * reference.face_rule.weights[local];
                    report(SurfaceLoad { lane, face, point, area, normal, pressure, friction });
                }
            }
        }
    }
}

/// Integrates fluxes into the element's equations and, for HDG, the traces'.
pub(super) fn integrate(
    scheme: &Scheme,
    reference: &Reference,
    fluxes: &mut Fields,
    equations: &mut [Lanes],
) {
    let (own, traces) = equations.split_at_mut(reference.modes() * fluxes.width);
    reference.integrate_traces(fluxes, traces);
    reference.integrate(fluxes, scheme.flux_terms(), own);
}

pub(super) fn gather_elements(elements: &[f64], count: usize, modes: &mut [Lanes]) {
    let size = modes.len();
    gather(std::array::from_fn(|lane| &elements[lane.min(count - 1) * size..][..size]), modes);
}
