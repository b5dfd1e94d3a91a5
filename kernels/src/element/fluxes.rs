//! The pointwise loops on one batch's samples, and the integration of what they leave.

use super::neighbours::NeighbourSides;
use super::sample::Channels;
use crate::geometry::Batch;
use crate::pointwise::{Boundary, Hybrid, Input, Loop, Volume};
use crate::reference::{Reference, Terms};
use crate::samples::{Fields, Samples};
use crate::scheme::{Method, Scheme};
use crate::simd::Lanes;

/// One evaluation of the fluxes, or with a base of their derivative. They take the place of the operand.
pub(super) struct Fluxes<'a, 'memory> {
    pub scheme: &'a Scheme,
    pub batch: &'a Batch,
    pub channels: &'a Channels,
    pub base: Samples<'a>,
    pub work: &'a mut Fields<'memory>,
}

impl Fluxes<'_, '_> {
    pub fn volume(&mut self, shift: Lanes, lifting: Input) {
        self.scheme.physics.loops.run(Loop::Volume(Volume {
            points: self.volume_points(),
            geometry: &self.batch.geometry,
            shift,
            has_physical_gradient: self.scheme.has_gradient_variable(),
            lifting,
            base: self.base,
            work: self.work.view_mut(0, 0),
        }));
    }

    /// On the faces between elements. DG needs its neighbours.
    pub fn interfaces(&mut self, neighbours: Option<&mut NeighbourSides>) {
        match self.scheme.method {
            Method::Dg => neighbours.expect("the neighbours are loaded").fill_faces(self),
            Method::PrimalHdg | Method::MixedHdg => self.hybrid(),
        }
    }

    fn hybrid(&mut self) {
        let first = self.volume_points();
        self.scheme.physics.loops.run_hybrid(Hybrid {
            batch: self.batch,
            velocities: self.batch.geometry.face_velocities(first),
            resolutions: self.batch.geometry.face_resolutions(first),
            has_gradient_variable: self.scheme.has_gradient_variable(),
            trace_channel: self.channels.outside.start,
            lifted_channel: self.channels.lifted,
            base: self.base.skip(0, first),
            work: self.work.view_mut(0, first),
        });
    }

    pub fn boundary(&mut self) {
        if !self.batch.touches_boundary() {
            return;
        }
        let first = self.volume_points();
        self.scheme.physics.loops.run(Loop::Boundary(Boundary {
            faces: &self.batch.faces,
            geometry: &self.batch.geometry,
            velocities: self.batch.geometry.face_velocities(first),
            has_physical_gradient: self.scheme.has_gradient_variable(),
            base: self.base.skip(0, first),
            work: self.work.view_mut(0, first),
        }));
    }

    pub fn volume_points(&self) -> usize {
        self.scheme.reference(self.batch.shape).volume_points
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
    if !traces.is_empty() {
        integrate_traces(reference, fluxes, traces);
    }
    reference.integrate(fluxes, Terms::of_fluxes(scheme.physics.is_diffusive), own);
}

/// Integrates the value channel against the trace modes of every face.
pub(super) fn integrate_traces(reference: &Reference, fields: &Fields, traces: &mut [Lanes]) {
    (0..reference.faces.len()).for_each(|face| integrate_trace(reference, face, fields, traces));
}

/// The same on one face. `traces` holds the modes of all.
pub(super) fn integrate_trace(reference: &Reference, face: usize, fields: &Fields, traces: &mut [Lanes]) {
    let modes = reference.trace_modes(face);
    let modes = &mut traces[modes.start * fields.width..modes.end * fields.width];
    reference.faces[face].reference.integrate_trace(fields.width, fields.at(0, reference.face(face)), modes);
}
