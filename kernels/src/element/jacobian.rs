//! Exact Jacobian blocks, a column at a time.
//!
//! Dual numbers give, once per variable, the *response* of the fluxes to a unit change in each sampled channel.
//! A column is then the trial function's samples times those responses, integrated like a residual. On tensor
//! shapes that is sum-factorised, so a block costs O(k^(2d+1)).

use std::ops::Range;

use pulp::Simd;

use super::kernel::integrate;
use super::pointwise::Fluxes;
use super::sample::Sample;
use super::{Batch, Kernel, Method, Scheme};
use crate::reference::{Fields, Reference};
use crate::simd::{LANES, Lanes};

/// A basis function whose coefficients are unknowns.
#[derive(Clone, Copy, Debug)]
pub enum Trial {
    /// A mode of the element itself.
    Own(usize),
    /// A mode of what lies beyond a face: of the neighbour for DG, or of the trace. Vectors and traces are in
    /// this element's frame.
    Beyond {
        /// The face.
        face: usize,
        /// The mode.
        mode: usize,
    },
}

pub(super) struct Scratch<'a> {
    trial: Sample<'a>,
    seed: Fields<'a>,
    fluxes: Fields<'a>,
    /// One for each sampled channel.
    responses: &'a mut [Fields<'a>],
}

impl Kernel<'_> {
    /// Differentiates [`Self::residual`] at the loaded state. `sink` gets the position of a trial function in
    /// `trials`, a variable, and the column: the element's equations, then for HDG those of its faces, in the
    /// element's frame.
    pub fn jacobian(
        &mut self,
        batch: &Batch,
        shift: Lanes,
        trials: &[Trial],
        sink: &mut dyn FnMut(usize, usize, &[Lanes]),
    ) {
        let (scheme, reference, arena) = (self.scheme, self.reference, self.pool.arena);
        let zeros = |length| Lanes::scratch(arena, length);
        let (variables, points) = (scheme.variables(), reference.points());
        let channels =
            scheme.lifted_channel() + usize::from(reference.has_lifting() && scheme.gas.is_viscous());
        let scratch = self.jacobian.get_or_insert_with(|| Scratch {
            trial: Sample::new(scheme, reference, 1, &mut self.pool),
            fluxes: Fields::new(zeros, 1 + scheme.dimension, points, variables),
            seed: Fields::new(zeros, channels, points, variables),
            responses: arena.alloc_slice_fill_with(channels, |_| {
                Fields::new(zeros, 1 + scheme.dimension, points, variables)
            }),
        });
        for variable in 0..variables {
            for channel in (0..scheme.inside_channels()).chain(scheme.outside_channel()..channels) {
                scratch.sow(channel, variable, 1.0);
                let fluxes = Fluxes::new(scheme, batch, &mut self.state.fields, self.held);
                let mut fluxes = fluxes.along(&mut scratch.seed).apart(&mut scratch.responses[channel]);
                if channel < scheme.outside_channel() {
                    fluxes.volume(shift);
                }
                fluxes.faces();
                scratch.sow(channel, variable, 0.0);
            }
            for (index, &trial) in trials.iter().enumerate() {
                scratch.sample(scheme, reference, batch, trial);
                scratch.respond(scheme, reference, trial);
                integrate(scheme, reference, &mut scratch.fluxes, self.equations);
                sink(index, variable, self.equations);
            }
        }
    }
}

impl Scratch<'_> {
    fn sow(&mut self, channel: usize, variable: usize, value: f64) {
        let Fields { data, width, stride } = &mut self.seed;
        data[channel * *stride..][..*stride][variable..]
            .iter_mut()
            .step_by(*width)
            .for_each(|seed| *seed = Lanes::splat(value));
    }

    /// Samples one trial function.
    fn sample(&mut self, scheme: &Scheme, reference: &Reference, batch: &Batch, trial: Trial) {
        let sample = &mut self.trial;
        sample.modes.fill(Lanes::ZERO);
        sample.traces.fill(Lanes::ZERO);
        for channel in 0..scheme.outside_channels() {
            sample
                .fields
                .at_mut(scheme.outside_channel() + channel, reference.volume_points..reference.points())
                .fill(Lanes::ZERO);
        }
        match trial {
            Trial::Own(mode) => sample.modes[mode] = Lanes::splat(1.0),
            Trial::Beyond { face, mode } if scheme.method == Method::Dg => {
                sample_neighbours(scheme, reference.face(face), &batch.faces[face], mode, &mut sample.fields);
            }
            Trial::Beyond { face, mode } => {
                sample.traces[face * reference.trace_modes() + mode] = Lanes::splat(1.0)
            }
        }
        match trial {
            Trial::Own(_) => sample.evaluate_inside(),
            Trial::Beyond { .. } => {
                sample.fields.data[..scheme.outside_channel() * sample.fields.stride].fill(Lanes::ZERO)
            }
        }
        sample.evaluate_outside(batch);
    }

    /// Sets the fluxes to their change along the sampled trial function, skipping the channels where it is zero.
    fn respond(&mut self, scheme: &Scheme, reference: &Reference, trial: Trial) {
        let fluxes = &mut self.fluxes;
        let (inside, outside) = (0..scheme.inside_channels(), scheme.outside_channel()..self.responses.len());
        let lifted = scheme.lifted_channel()..self.responses.len();
        let (volume, faces) = (0..reference.volume_points, reference.volume_points..reference.points());
        let face_outputs = scheme.inside_channels();
        let mut combine = |points: Range<usize>, outputs: usize, inputs: &mut dyn Iterator<Item = usize>| {
            let mut terms = [(&[][..], &[][..]); MOST_CHANNELS];
            let mut count = 0;
            for channel in inputs {
                terms[count] =
                    (self.trial.fields.at(channel, points.clone()), &*self.responses[channel].data);
                count += 1;
            }
            match fluxes.width {
                4 => dispatch!(|simd| sum_responses::<_, 4>(
                    simd,
                    &terms[..count],
                    points.clone(),
                    outputs,
                    fluxes
                )),
                _ => dispatch!(|simd| sum_responses::<_, 5>(
                    simd,
                    &terms[..count],
                    points.clone(),
                    outputs,
                    fluxes
                )),
            }
        };
        match trial {
            Trial::Beyond { face, .. } if !scheme.has_gradient_variable() => {
                let face = reference.face(face);
                combine(0..face.start, 1 + scheme.dimension, &mut (0..0));
                combine(face.end..faces.end, face_outputs, &mut (0..0));
                combine(face, face_outputs, &mut outside.clone());
            }
            _ => {
                let beyond = if matches!(trial, Trial::Own(_)) { lifted } else { outside };
                combine(volume, 1 + scheme.dimension, &mut inside.clone());
                combine(faces, face_outputs, &mut inside.chain(beyond));
            }
        }
    }
}

/// Both sides' values and gradients in three dimensions, and the lifted jump.
const MOST_CHANNELS: usize = 9;

/// Each term is a trial function's samples at `points`, and the response to a unit sample.
#[inline(always)]
fn sum_responses<S: Simd, const VARIABLES: usize>(
    simd: S,
    terms: &[(&[Lanes], &[Lanes])],
    points: Range<usize>,
    outputs: usize,
    fluxes: &mut Fields,
) {
    for channel in 0..outputs {
        for (local, point) in points.clone().enumerate() {
            let start = channel * fluxes.stride + point * VARIABLES;
            for part in 0..Lanes::parts::<S>() {
                let mut sums = [simd.splat_f64s(0.0); VARIABLES];
                for (samples, response) in terms {
                    let (sample, response) =
                        (samples[local].part::<S>(part), &response[start..start + VARIABLES]);
                    for variable in 0..VARIABLES {
                        sums[variable] =
                            simd.mul_add_e_f64s(sample, response[variable].part::<S>(part), sums[variable]);
                    }
                }
                for (flux, sum) in fluxes.data[start..start + VARIABLES].iter_mut().zip(sums) {
                    *flux.part_mut::<S>(part) = sum;
                }
            }
        }
    }
}

/// Fills the outside channels on one face with a mode of each lane's neighbour, if it has that many.
fn sample_neighbours(
    scheme: &Scheme,
    points: Range<usize>,
    face: &super::batch::Face,
    mode: usize,
    fields: &mut Fields,
) {
    for lane in 0..LANES {
        let Some(across) = face.beyond[lane].across() else { continue };
        let neighbour = scheme.reference(across.shape);
        let jets = &neighbour.face_jets[usize::from(across.face) * points.len()..];
        let turn = &neighbour.turns[usize::from(across.orientation.0)][0];
        for (local, point) in points.clone().enumerate() {
            let Some(jet) = jets[turn.image(local)].get(mode) else { break };
            for channel in 0..scheme.outside_channels() {
                let value = if channel == 0 { jet.value } else { jet.gradient[channel - 1] };
                fields.data[(scheme.outside_channel() + channel) * fields.stride + point].0[lane] = value;
            }
        }
    }
}
