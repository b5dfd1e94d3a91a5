//! The linear step from unknowns to the values that the fluxes read.

use std::ops::Range;

use crate::geometry::Batch;
use crate::pool::Pool;
use crate::reference::{Reference, Terms};
use crate::samples::Fields;
use crate::scheme::{Method, Scheme};
use crate::simd::{LANES, Lanes};

/// How much of a state is sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Its values.
    Values,
    /// All that the fluxes read.
    Fluxes,
}

/// What each channel of a [`SampledElement`] holds.
#[derive(Clone, Debug)]
pub(super) struct Channels {
    /// The element's value, and its gradient if the fluxes need it.
    pub inside: Range<usize>,
    /// On the faces, the trace or the same of the neighbour.
    pub outside: Range<usize>,
    /// On the faces of a simplex, the lifted jump.
    pub lifted: Option<usize>,
}

/// Some fields' unknowns on a batch, and their samples.
pub(super) struct SampledElement<'a> {
    pub scheme: &'a Scheme,
    pub reference: &'a Reference,
    pub channels: Channels,
    pub coefficients: &'a mut [Lanes],
    /// For HDG, `[face][mode][width]`.
    pub traces: &'a mut [Lanes],
    pub fields: Fields<'a>,
    /// For mixed HDG, the gradient variable's `[axis][mode][width]`.
    pub gradient: &'a mut [Lanes],
    pub scratch: Fields<'a>,
}

impl Channels {
    fn new(scheme: &Scheme, reference: &Reference) -> Self {
        // The fluxes fill a channel for each axis even where no gradient is sampled.
        let first_outside = 1 + scheme.dimension;
        let count = if scheme.method == Method::Dg { scheme.sampled_channels() } else { 1 };
        let outside = first_outside..first_outside + count;
        let lifted = scheme.lifts_between([reference.shape; 2]).then_some(outside.end);
        Self { inside: 0..scheme.sampled_channels(), outside, lifted }
    }

    pub fn count(&self) -> usize {
        self.outside.end + usize::from(self.lifted.is_some())
    }
}

impl<'a> SampledElement<'a> {
    pub fn new(scheme: &'a Scheme, reference: &'a Reference, width: usize, pool: &mut Pool<'a>) -> Self {
        let channels = Channels::new(scheme, reference);
        let trace_modes = if scheme.method == Method::Dg { 0 } else { reference.all_trace_modes() };
        let gradient_modes =
            if scheme.has_gradient_variable() { scheme.dimension * reference.modes() } else { 0 };
        Self {
            coefficients: pool.take(reference.coefficients() * width),
            traces: pool.take(trace_modes * width),
            fields: Fields::new(pool, channels.count(), reference.points(), width),
            gradient: pool.take(gradient_modes * width),
            scratch: Fields::new(pool, 1 + scheme.dimension, reference.points(), width),
            scheme,
            reference,
            channels,
        }
    }

    /// Samples the element's own coefficients.
    pub fn evaluate_inside(&mut self, detail: Detail) {
        let gradients = detail == Detail::Fluxes && self.scheme.physics.is_diffusive;
        self.reference.evaluate(self.coefficients, Terms::everywhere(gradients), &mut self.fields);
    }

    /// Samples the traces.
    pub fn evaluate_traces(&mut self) {
        let width = self.fields.width;
        for (number, face) in self.reference.faces.iter().enumerate() {
            let modes = &self.traces[face.trace_modes.start * width..face.trace_modes.end * width];
            let values = self.fields.at_mut(self.channels.outside.start, self.reference.face(number));
            face.reference.evaluate_trace(width, modes, values);
        }
    }

    /// Samples what depends on both sides of the faces, once they are there.
    pub fn evaluate_jumps(&mut self, batch: &Batch) {
        if let Some(channel) = self.channels.lifted {
            (0..batch.faces.len()).for_each(|face| self.lift(batch, face, channel));
        }
        if self.scheme.has_gradient_variable() {
            self.replace_gradient(batch);
        }
    }

    fn lift(&mut self, batch: &Batch, face: usize, channel: usize) {
        let points = self.reference.face(face);
        let width = self.fields.width;
        let sides = [0, self.channels.outside.start].map(|channel| self.fields.view(channel, points.start));
        let (jump, lifted) = self.scratch.data.split_at_mut(points.len() * width);
        self.reference.faces[face].reference.lift(width, sides, jump, lifted);
        let result = self.fields.at_mut(channel, points);
        result.copy_from_slice(&lifted[..jump.len()]);
        // Beside a neighbour that is no simplex, the jump is lifted point by point.
        let face = &batch.faces[face];
        for lane in (0..LANES).filter(|&lane| face.interior.0[lane] > face.lifted.0[lane]) {
            result.iter_mut().zip(&*jump).for_each(|(result, jump)| result.0[lane] = jump.0[lane]);
        }
    }
}
