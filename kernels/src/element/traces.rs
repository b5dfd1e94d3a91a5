//! HDG's residual, and the moves between an element's frame and its traces'.

use super::fluxes::{Fluxes, integrate, integrate_traces};
use super::kernel::{Kernel, Outside};
use super::sample::Detail;
use crate::geometry::Batch;
use crate::pointwise::Input;
use crate::samples::Samples;
use crate::simd::{LANES, Lanes, gather, scatter};

impl Kernel<'_> {
    /// Sets `elements` to `shift · M u + R(u)`, and `sides` to each face's outward flux against the trace modes:
    /// `[element][face]`, in the trace's frame. This uses up what was loaded.
    pub fn hybrid_residual(&mut self, batch: &Batch, shift: Lanes, elements: &mut [f64], sides: &mut [f64]) {
        let state = &mut self.state;
        let mut fluxes = Fluxes {
            scheme: self.scheme,
            batch,
            channels: &state.channels,
            base: Samples::default(),
            work: &mut state.fields,
        };
        fluxes.interfaces(None);
        fluxes.boundary();
        let mut lifted = Input::default();
        if let Some(lifting) = &mut self.lifting {
            lifting.compute(self.reference, batch, fluxes.work, 0..self.scheme.variables());
            lifted.operand = lifting.samples();
        }
        fluxes.volume(shift, lifted);
        integrate(self.scheme, self.reference, &mut state.fields, self.equations);
        let own = &self.equations[..self.equations.len() - state.traces.len()];
        scatter(own, elements, own.len(), batch.count);
        self.scatter_sides(batch, sides);
    }

    /// Writes the elements' own values on their faces as traces, like the sides of [`Self::hybrid_residual`].
    pub fn face_values(&mut self, batch: &Batch, elements: &[f64], sides: &mut [f64]) {
        self.load(batch, elements, None, Detail::Values);
        let first = self.equations.len() - self.state.traces.len();
        integrate_traces(self.reference, &self.state.fields, &mut self.equations[first..]);
        self.scatter_sides(batch, sides);
    }

    pub(super) fn gather_traces(&mut self, batch: &Batch, traces: Outside) {
        let variables = self.scheme.variables();
        for (number, face) in batch.faces.iter().enumerate() {
            let modes = self.reference.trace_modes(number);
            let mut rows = traces(number);
            let rooms = self.trace_room.chunks_exact_mut(modes.len() * variables);
            for (lane, room) in rooms.take(if face.is_aligned { 0 } else { LANES }).enumerate() {
                let across = face.beyond[lane].across();
                let frame = self.scheme.trace_frame(batch.shape.face_shape(number), across);
                if across.is_none() {
                    room.fill(0.0);
                } else if frame.is_identity() {
                    continue;
                } else {
                    frame.pull(rows[lane], room);
                }
                rows[lane] = room;
            }
            gather(rows, &mut self.state.traces[modes.start * variables..modes.end * variables]);
        }
    }

    /// Writes the traces' part of the equations.
    fn scatter_sides(&mut self, batch: &Batch, sides: &mut [f64]) {
        let variables = self.scheme.variables();
        let side_size = self.scheme.side_size();
        let stride = batch.faces.len() * side_size;
        let equations = &self.equations[self.reference.modes() * variables..];
        for (number, face) in batch.faces.iter().enumerate() {
            let modes = self.reference.trace_modes(number);
            let equations = &equations[modes.start * variables..modes.end * variables];
            let sides = &mut sides[number * side_size..];
            scatter(equations, sides, stride, batch.count);
            if face.is_aligned {
                continue;
            }
            for lane in 0..batch.count {
                let frame =
                    self.scheme.trace_frame(batch.shape.face_shape(number), face.beyond[lane].across());
                if !frame.is_identity() {
                    let side = &mut sides[lane * stride..][..equations.len()];
                    let own = &mut self.trace_room[..equations.len()];
                    own.copy_from_slice(side);
                    frame.push(own, side, 1);
                }
            }
        }
    }
}
