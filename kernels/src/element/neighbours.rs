//! DG's face terms as one element sees them, for its rows of the Jacobian.
//!
//! The residual's sides hold too little to be differentiated with respect to a neighbour, so the neighbours are
//! sampled here from their own modes and nodes. The loops are the residual's.

use super::fluxes::Fluxes;
use super::kernel::{Kernel, Outside};
use super::sample::Channels;
use crate::dg::record_channels;
use crate::geometry::{
    Batch, ResolutionRecord, SideMetric, SideRecord, SurfaceRecord, record_at, records_at,
};
use crate::physics::Resolution;
use crate::pointwise::{Export, Import, Input, Interface, Loop};
use crate::pool::Pool;
use crate::reference::{MOST_FACES, Reference};
use crate::samples::{Fields, Samples, SamplesMut};
use crate::scheme::{Across, Scheme};
use crate::shape::Point;
use crate::simd::{LANES, Lanes, gather};

/// The geometry beyond a batch's faces, and room for the loops across them. All is by point of all faces.
pub(super) struct NeighbourSides<'a> {
    records: &'a mut [SideRecord],
    /// Empty unless the equations read them.
    resolutions: &'a mut [ResolutionRecord],
    surface: &'a mut [SurfaceRecord],
    /// What the element and its neighbours export.
    sides: [&'a mut [Lanes]; 2],
    interfaces: &'a mut [Lanes],
    /// The same for the state.
    base_interfaces: &'a mut [Lanes],
    /// Room for any neighbour's modes, and for one channel of its samples on a face.
    modes: &'a mut [Lanes],
    values: &'a mut [Lanes],
}

impl Kernel<'_> {
    /// For DG, samples the neighbours of the loaded batch. `nodes` takes a lane and a face.
    pub fn load_neighbours<'nodes>(
        &mut self,
        batch: &Batch,
        modes: Outside,
        nodes: &dyn Fn(usize, usize) -> &'nodes [Point],
    ) {
        let scheme = self.scheme;
        let neighbours = self
            .neighbours
            .get_or_insert_with(|| NeighbourSides::new(scheme, self.reference, &mut self.pool));
        let state = &mut self.state;
        neighbours.compute_metrics(scheme, batch, nodes);
        for face in 0..batch.faces.len() {
            neighbours.sample(scheme, batch, face, modes(face), &state.channels, &mut state.fields);
        }
        state.evaluate_jumps(batch);
        let samples =
            Input { base: Samples::default(), operand: state.fields.view(0, self.reference.volume_points) };
        neighbours.compute_interfaces(scheme, batch, &state.channels, samples);
        std::mem::swap(&mut neighbours.interfaces, &mut neighbours.base_interfaces);
    }
}

impl<'a> NeighbourSides<'a> {
    fn new(scheme: &Scheme, reference: &Reference, pool: &mut Pool<'a>) -> Self {
        let points = reference.all_face_points();
        let size = points * record_channels(scheme) * scheme.variables();
        let resolutions = if scheme.physics.reads_resolution { points } else { 0 };
        Self {
            records: pool.arena.alloc_slice_fill_default(points),
            resolutions: pool.arena.alloc_slice_fill_default(resolutions),
            surface: pool.arena.alloc_slice_fill_default(points),
            sides: [pool.take(size), pool.take(size)],
            interfaces: pool.take(size),
            base_interfaces: pool.take(size),
            modes: pool.take(scheme.most_modes() * scheme.variables()),
            values: pool.take(scheme.most_face_points() * scheme.variables()),
        }
    }

    fn compute_metrics<'nodes>(
        &mut self,
        scheme: &Scheme,
        batch: &Batch,
        nodes: &dyn Fn(usize, usize) -> &'nodes [Point],
    ) {
        for (number, face) in batch.faces.iter().enumerate() {
            // Only diffusion reads the neighbours' geometry.
            let lanes = if scheme.physics.is_diffusive { LANES } else { 0 };
            for lane in 0..lanes {
                let Some(across) = face.beyond[lane].across() else { continue };
                let nodes = nodes(lane.min(batch.count - 1), number);
                for (point, record) in self.records[face.points.clone()].iter_mut().enumerate() {
                    SideMetric::across(scheme, across, point, nodes).write(record, lane);
                }
                let resolutions = self.resolutions.get_mut(face.points.clone()).unwrap_or_default();
                for (point, record) in resolutions.iter_mut().enumerate() {
                    Resolution::across(scheme, across, point, nodes).write(record, lane);
                }
            }
            for (local, point) in face.points.clone().enumerate() {
                let own = record_at(batch.sides(number), local);
                let penalties = [own.penalty, self.records[point].penalty];
                self.surface[point] = SurfaceRecord { normal: own.normal, area: own.area, penalties };
            }
        }
    }

    /// Fills the outside channels on one face. Neighbours that meet it with the same face are sampled together.
    fn sample(
        &mut self,
        scheme: &Scheme,
        batch: &Batch,
        face: usize,
        rows: [&[f64]; LANES],
        channels: &Channels,
        fields: &mut Fields,
    ) {
        let variables = scheme.variables();
        let points = scheme.reference(batch.shape).face(face);
        channels.outside.clone().for_each(|channel| fields.at_mut(channel, points.clone()).fill(Lanes::ZERO));
        let mut waiting: [Option<Across>; LANES] = std::array::from_fn(|lane| batch.across(lane, face));
        for leader in 0..LANES {
            let Some(first) = waiting[leader] else { continue };
            let is_alike = |across: &mut Across| across.shape == first.shape && across.face == first.face;
            let group = waiting.each_mut().map(|across| across.take_if(is_alike));
            let neighbour = scheme.reference(first.shape);
            let modes = &mut self.modes[..neighbour.modes() * variables];
            let values = &mut self.values[..points.len() * variables];
            gather(
                std::array::from_fn(|lane| rows[if group[lane].is_some() { lane } else { leader }]),
                modes,
            );
            for (own_channel, channel) in channels.outside.clone().enumerate() {
                neighbour.evaluate_face(first.face.into(), own_channel, modes, values);
                let samples = fields.at_mut(channel, points.clone());
                for (lane, across) in group.iter().enumerate() {
                    let Some(across) = across else { continue };
                    let images =
                        neighbour.faces[usize::from(across.face)].reference.images(across.orientation);
                    for (samples, image) in samples.chunks_exact_mut(variables).zip(images) {
                        let values = &values[image * variables..];
                        for (sample, value) in samples.iter_mut().zip(values) {
                            sample.0[lane] = value.0[lane];
                        }
                    }
                    if let Some(rotation) = scheme.rotation(across.rotation) {
                        rotation.pull_lane(samples, variables, lane);
                    }
                }
            }
        }
    }

    /// From the samples on all faces to the flux and the jump at each interface.
    fn compute_interfaces(&mut self, scheme: &Scheme, batch: &Batch, channels: &Channels, samples: Input) {
        let loops = &scheme.physics.loops;
        let variables = scheme.variables();
        let record_channels = record_channels(scheme);
        let inputs = [samples, samples.skip(channels.outside.start, 0)];
        let volume_points = scheme.reference(batch.shape).volume_points;
        let records = [&batch.geometry.sides, &*self.records];
        let resolutions = [batch.geometry.face_resolutions(volume_points), &*self.resolutions];
        for (side, sides) in self.sides.iter_mut().enumerate() {
            loops.run(Loop::Export(Export {
                faces: &batch.faces,
                records: records[side],
                resolutions: resolutions[side],
                input: inputs[side],
                sides: SamplesMut::by_point(sides, record_channels, variables),
            }));
        }
        let [inside, outside] = [0, 1].map(|side| Input {
            base: inputs[side].base,
            operand: Samples::by_point(self.sides[side], record_channels, variables),
        });
        let velocities = batch.geometry.face_velocities(volume_points);
        for face in batch.faces.iter().filter(|face| face.has_neighbours()) {
            let first = face.points.start;
            let result = &mut self.interfaces[first * record_channels * variables..];
            loops.run(Loop::Interface(Interface {
                points: face.points.len(),
                records: &self.surface[face.points.clone()],
                velocities: velocities.get(face.points.clone()).unwrap_or_default(),
                resolutions: resolutions.map(|records| records_at(records, face.points.clone())),
                inside: inside.skip(0, first),
                outside: outside.skip(0, first),
                lifted: channels.lifted.map(|channel| samples.skip(channel, first)),
                result: SamplesMut::by_point(result, record_channels, variables),
            }));
        }
    }

    /// Replaces the samples on the faces between elements with the terms there, or with a base their derivative.
    pub fn fill_faces(&mut self, fluxes: &mut Fluxes) {
        let Fluxes { scheme, batch, channels, .. } = *fluxes;
        let first = fluxes.volume_points();
        let base = fluxes.base.skip(0, first);
        self.compute_interfaces(scheme, batch, channels, Input { base, operand: fluxes.work.view(0, first) });
        let records = |records| Samples::by_point(records, record_channels(scheme), scheme.variables());
        let all = Input { base: records(self.base_interfaces), operand: records(self.interfaces) };
        let mut interfaces = [all; MOST_FACES];
        for (interface, face) in interfaces.iter_mut().zip(&batch.faces) {
            *interface = all.skip(0, face.points.start);
        }
        scheme.physics.loops.run(Loop::Import(Import {
            faces: &batch.faces,
            records: &batch.geometry.sides,
            resolutions: batch.geometry.face_resolutions(first),
            sides: Input { base, operand: records(self.sides[0]) },
            interfaces: &interfaces,
            signs: &[Lanes::splat(1.0); MOST_FACES],
            work: fluxes.work.view_mut(0, first),
        }));
    }
}

/// Fills the outside channels on one face with a mode of each lane's neighbour, if it has that many.
pub(super) fn sample_mode(
    scheme: &Scheme,
    batch: &Batch,
    face: usize,
    mode: usize,
    channels: &Channels,
    fields: &mut Fields,
) {
    let points = scheme.reference(batch.shape).face(face);
    for lane in 0..LANES {
        let Some(across) = batch.across(lane, face) else { continue };
        let neighbour = scheme.reference(across.shape);
        if mode >= neighbour.modes() {
            continue;
        }
        let side = &neighbour.faces[usize::from(across.face)];
        let images = side.reference.images(across.orientation);
        for (own_channel, channel) in channels.outside.clone().enumerate() {
            for (sample, image) in fields.at_mut(channel, points.clone()).iter_mut().zip(images) {
                sample.0[lane] = neighbour.face_sample(own_channel, side.points.start + image, mode);
            }
        }
    }
}
