//! Exact Jacobian blocks, a column at a time.
//!
//! Dual numbers give, once per variable, the *response* of the fluxes to a unit change in each sampled channel.
//! A column is then the trial function's samples times those responses, integrated like a residual. On tensor
//! shapes that is sum-factorised, so a block costs O(k^(2d+1)).

use std::ops::Range;

use super::fluxes::{Fluxes, integrate, integrate_trace};
use super::kernel::Kernel;
use super::lifted_source::LiftedSource;
use super::neighbours::sample_mode;
use super::sample::{Detail, SampledElement};
use crate::geometry::Batch;
use crate::pointwise::{Input, Superposition, Term};
use crate::pool::Pool;
use crate::reference::Reference;
use crate::samples::{Fields, Samples};
use crate::scheme::{Method, Scheme};
use crate::simd::Lanes;

/// The trial functions' samples serve all variables, and are kept while they take no more than this.
const MOST_KEPT_BYTES: usize = 2 << 20;

/// Both sides' values and gradients in three dimensions, and the lifted jump.
const MOST_CHANNELS: usize = 9;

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

/// The scratch of [`Kernel::jacobian`].
pub(super) struct JacobianScratch<'a> {
    trial: SampledElement<'a>,
    modes: &'a mut [Lanes],
    /// The samples of every trial function, or of the one at hand.
    kept: &'a mut [Lanes],
    /// A unit change of one variable in one channel, and then the fluxes' response.
    seed: Fields<'a>,
    /// By channel.
    responses: &'a mut [Fields<'a>],
    fluxes: Fields<'a>,
    /// If the equations lift the gradient.
    source: Option<LiftedSource<'a>>,
}

impl Kernel<'_> {
    /// Differentiates the residual at the loaded state. `sink` gets the position of a trial function in `trials`,
    /// a variable, and the column: the element's equations, then for HDG those of its faces, in the element's
    /// frame. Of a neighbour's columns, only the rows of the first `coupled_modes` are computed.
    pub fn jacobian(
        &mut self,
        batch: &Batch,
        shift: Lanes,
        trials: &[Trial],
        coupled_modes: usize,
        sink: &mut dyn FnMut(usize, usize, &[Lanes]),
    ) {
        let scheme = self.scheme;
        let new = || JacobianScratch::new(scheme, self.reference, trials.len(), &mut self.pool);
        let mut scratch = self.jacobian_scratch.take().unwrap_or_else(new);
        let channels = self.state.channels.clone();
        let reaches_beyond = trials.iter().any(|trial| matches!(trial, Trial::Beyond { .. }));
        let outside = if reaches_beyond { channels.outside } else { 0..0 };
        let needed = channels.inside.chain(outside).chain(channels.lifted);
        self.linearise_lifted_source(batch, &mut scratch);
        for variable in 0..scheme.variables() {
            for channel in needed.clone() {
                self.compute_response(batch, shift, channel, variable, &mut scratch);
            }
            for (index, &trial) in trials.iter().enumerate() {
                let samples = scratch.samples_of(batch, index, trial, variable > 0);
                scratch.integrate_column(batch, trial, variable, samples, coupled_modes, self.equations);
                sink(index, variable, self.equations);
            }
        }
        self.jacobian_scratch = Some(scratch);
    }

    /// Lifts the state's own jumps, and computes the source's responses to the lifting.
    fn linearise_lifted_source(&mut self, batch: &Batch, scratch: &mut JacobianScratch) {
        let (Some(lifting), Some(source)) = (&mut self.lifting, &mut scratch.source) else { return };
        let SampledElement { scheme, ref channels, ref fields, .. } = self.state;
        scratch.seed.data.copy_from_slice(fields.data);
        let mut fluxes =
            Fluxes { scheme, batch, channels, base: Samples::default(), work: &mut scratch.seed };
        fluxes.interfaces(self.neighbours.as_mut());
        fluxes.boundary();
        lifting.compute(self.reference, batch, fluxes.work, 0..scheme.variables());
        source.linearise(&mut Fluxes { base: fields.view(0, 0), ..fluxes }, lifting.samples());
    }

    /// Computes the response to one variable in one channel.
    fn compute_response(
        &mut self,
        batch: &Batch,
        shift: Lanes,
        channel: usize,
        variable: usize,
        scratch: &mut JacobianScratch,
    ) {
        let seed = &mut scratch.seed;
        seed.data.fill(Lanes::ZERO);
        let units = seed.at_mut(channel, 0..self.reference.points())[variable..].iter_mut();
        units.step_by(self.scheme.variables()).for_each(|unit| *unit = Lanes::splat(1.0));
        let channels = &self.state.channels;
        let mut fluxes =
            Fluxes { scheme: self.scheme, batch, channels, base: self.state.fields.view(0, 0), work: seed };
        fluxes.interfaces(self.neighbours.as_mut());
        let is_inside = channels.inside.contains(&channel);
        if is_inside {
            let lifting = match (&self.lifting, &scratch.source) {
                (Some(state), Some(source)) => Input { base: state.samples(), operand: source.no_change() },
                _ => Input::default(),
            };
            fluxes.volume(shift, lifting);
        }
        // The gap takes the place of an outside channel, where the seed must not stay.
        if is_inside || self.lifting.is_some() {
            fluxes.boundary();
        }
        let response = &mut scratch.responses[channel].data;
        response.copy_from_slice(&seed.data[..response.len()]);
    }
}

impl<'a> JacobianScratch<'a> {
    fn new(scheme: &'a Scheme, reference: &'a Reference, trials: usize, pool: &mut Pool<'a>) -> Self {
        let trial = SampledElement::new(scheme, reference, 1, pool);
        let channels = trial.channels.count();
        let all_samples = trials * trial.fields.data.len();
        let kept = if all_samples * size_of::<Lanes>() <= MOST_KEPT_BYTES { all_samples } else { 0 };
        let arena = pool.arena;
        let mut fields = |channels| Fields::new(pool, channels, reference.points(), scheme.variables());
        Self {
            seed: fields(channels),
            responses: arena.alloc_slice_fill_with(channels, |_| fields(scheme.flux_channels())),
            fluxes: fields(scheme.flux_channels()),
            modes: pool.take(reference.modes()),
            kept: pool.take(kept),
            source: scheme
                .physics
                .lifts_gradient
                .then(|| LiftedSource::new(pool, reference, scheme.variables())),
            trial,
        }
    }

    /// Makes sure of a trial function's samples. Returns where they are kept, if they are.
    fn samples_of(
        &mut self,
        batch: &Batch,
        index: usize,
        trial: Trial,
        seen_before: bool,
    ) -> Option<Range<usize>> {
        let size = self.trial.fields.data.len();
        let range = index * size..(index + 1) * size;
        if range.end > self.kept.len() {
            self.sample(batch, trial);
            return None;
        }
        if !seen_before {
            self.sample(batch, trial);
            self.kept[range.clone()].copy_from_slice(self.trial.fields.data);
        }
        Some(range)
    }

    fn sample(&mut self, batch: &Batch, trial: Trial) {
        let sample = &mut self.trial;
        let SampledElement { scheme, reference, .. } = *sample;
        sample.fields.data.fill(Lanes::ZERO);
        match trial {
            Trial::Own(mode) => {
                self.modes.fill(Lanes::ZERO);
                self.modes[mode] = Lanes::splat(1.0);
                reference.expand(1, self.modes, sample.coefficients);
                sample.evaluate_inside(Detail::Fluxes);
            }
            Trial::Beyond { face, mode } if scheme.method == Method::Dg => {
                sample_mode(scheme, batch, face, mode, &sample.channels, &mut sample.fields);
            }
            Trial::Beyond { face, mode } => {
                sample.traces.fill(Lanes::ZERO);
                sample.traces[reference.trace_modes(face).start + mode] = Lanes::splat(1.0);
                sample.evaluate_traces();
            }
        }
        sample.evaluate_jumps(batch);
    }

    /// Sums the responses to a trial function's samples, skipping those that are zero, and integrates them.
    fn integrate_column(
        &mut self,
        batch: &Batch,
        trial: Trial,
        variable: usize,
        kept: Option<Range<usize>>,
        coupled_modes: usize,
        column: &mut [Lanes],
    ) {
        let SampledElement { scheme, reference, ref channels, ref fields, .. } = self.trial;
        let samples = kept.map_or(&*fields.data, |range| &self.kept[range]);
        let responses = &*self.responses;
        let superpose = |fluxes: &mut Fields, points, outputs, inputs: &mut dyn Iterator<Item = usize>| {
            let mut terms = [Term::default(); MOST_CHANNELS];
            let mut count = 0;
            for channel in inputs {
                terms[count] = Term {
                    samples: &samples[channel * fields.stride..],
                    response: responses[channel].view(0, 0),
                };
                count += 1;
            }
            let fluxes = fluxes.view_mut(0, 0);
            scheme.physics.loops.superpose(Superposition {
                terms: &terms[..count],
                channels: outputs,
                points,
                fluxes,
            });
        };
        let fluxes = &mut self.fluxes;
        let face_outputs = scheme.face_channels();
        match trial {
            // What lies beyond a face acts on that face alone, unless it enters the gradient.
            Trial::Beyond { face, .. } if !scheme.has_gradient_variable() && self.source.is_none() => {
                superpose(
                    fluxes,
                    reference.face(face),
                    face_outputs,
                    &mut channels.outside.clone().chain(channels.lifted),
                );
                let (own, traces) = column.split_at_mut(reference.modes() * fluxes.width);
                reference.integrate_face(
                    fluxes,
                    face,
                    face_outputs,
                    &mut own[..coupled_modes * fluxes.width],
                );
                if !traces.is_empty() {
                    traces.fill(Lanes::ZERO);
                    integrate_trace(reference, face, fluxes, traces);
                }
            }
            _ => {
                let outside = match trial {
                    Trial::Own(_) => 0..0,
                    Trial::Beyond { .. } => channels.outside.clone(),
                };
                let mut face_inputs = channels.inside.clone().chain(outside).chain(channels.lifted);
                superpose(
                    fluxes,
                    0..reference.volume_points,
                    1 + scheme.dimension,
                    &mut channels.inside.clone(),
                );
                superpose(
                    fluxes,
                    reference.volume_points..reference.points(),
                    face_outputs,
                    &mut face_inputs,
                );
                if let Some(source) = &mut self.source {
                    source.add_response(reference, batch, variable, fluxes);
                }
                integrate(scheme, reference, fluxes, column);
            }
        }
    }
}
