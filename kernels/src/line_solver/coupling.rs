//! Sound that passes from one line to another.
//!
//! A line is solved as if nothing came in through its sides and ends. What does come in depends on two numbers at
//! each point there: the neighbour's pressure, and the flux of its velocity out of it. Each side weighs them with
//! its own impedance and area, so that a flow which is continuous meets no penalty.

use super::geometry::LineGeometry;
use super::physics::{ACROSS, ALONG, Layer, PRESSURE};
use super::rows::{CHUNK, Chunk, RowUpdate, lanes_mut};
use super::tables::Tables;
use super::traces::SOUND;

/// The coefficients on the surface of one line.
#[derive(Debug)]
pub(super) struct Coupling {
    /// By axis of the section, a row of the edges' normals.
    normals: Vec<Chunk>,
    /// A row for each layer and each end: the area over the impedance.
    admittances: Vec<Chunk>,
}

impl Coupling {
    pub fn new(tables: &Tables, elements: usize) -> Self {
        Self {
            normals: vec![Chunk::ZERO; tables.section.dimension() * tables.chunks],
            admittances: vec![Chunk::splat(1.0); (elements * tables.layers + 2) * tables.chunks],
        }
    }

    pub fn update(&mut self, tables: &Tables, geometry: &LineGeometry, layers: &[Layer]) {
        let width = tables.chunks * CHUNK;
        let edge_points = tables.surface.edge_points;
        for edge in 0..tables.section.faces().len() {
            let edge_lanes = edge * edge_points..(edge + 1) * edge_points;
            let normal = geometry.along_section_axes(tables.section.face_normal(edge));
            for (row, component) in lanes_mut(&mut self.normals).chunks_exact_mut(width).zip(normal) {
                row[edge_lanes.clone()].fill(component as f32);
            }
            for (row, layer) in lanes_mut(&mut self.admittances).chunks_exact_mut(width).zip(layers) {
                let [x, y] = [0, 1].map(|b| normal[b] * layer.sizes.side_area(b));
                row[edge_lanes.clone()].fill(((x * x + y * y).sqrt() / layer.impedance()) as f32);
            }
        }
        for side in 0..2 {
            let first = side * (layers.len() - tables.layers);
            let end = Layer::extrapolate(&layers[first..][..tables.layers], &tables.end_weights[side]);
            let row = &mut self.admittances[(layers.len() + side) * tables.chunks..][..tables.chunks];
            row.fill(Chunk::splat((end.sizes.axial_area() / end.impedance()) as f32));
        }
    }

    /// Adds the arriving sound, in rows by quantity, to some equations. `spare` is as large as they are.
    pub fn receive(
        &self,
        tables: &Tables,
        layers: &[Layer],
        traces: &[Chunk],
        equations: &mut [Chunk],
        spare: &mut [Chunk],
    ) {
        let chunks = tables.chunks;
        let stride = layers.len() * chunks;
        let (sources, forces) = spare.split_at_mut(stride);
        let (pressures, fluxes) = traces.split_at(traces.len() / SOUND);
        dispatch!(|simd| for at in 0..pressures.len() {
            let admittance = self.admittances[at].on(simd);
            let source = (admittance * pressures[at].on(simd) + fluxes[at].on(simd)) * 0.5;
            let wave = source / admittance;
            let row = at / chunks;
            let chunk = at % chunks;
            if let Some(layer) = layers.get(row) {
                sources[at] = source.get();
                for axis in 0..tables.section.dimension() {
                    let area = layer.sizes.side_area(axis) as f32;
                    forces[axis * stride + at] =
                        (wave * self.normals[axis * chunks + chunk].on(simd) * -area).get();
                }
                continue;
            }
            for (number, weight, outward_area) in end_layers(tables, layers, row - layers.len()) {
                let at = number * chunks + chunk;
                equations[PRESSURE * stride + at].add(source * weight);
                equations[ALONG * stride + at].add(wave * (-weight * outward_area));
            }
        });
        let from_edges = &tables.surface.from_edges;
        from_edges.apply(sources, RowUpdate::Add, &mut equations[PRESSURE * stride..]);
        from_edges.apply(
            &forces[..tables.section.dimension() * stride],
            RowUpdate::Add,
            &mut equations[ACROSS * stride..],
        );
    }

    /// Sets the traces of a solution. `spare` is as large as it is.
    pub fn send(
        &self,
        tables: &Tables,
        layers: &[Layer],
        solution: &[Chunk],
        traces: &mut [[Chunk; SOUND]],
        spare: &mut [Chunk],
    ) {
        let chunks = tables.chunks;
        let axes = tables.section.dimension();
        let stride = layers.len() * chunks;
        let (pressures, velocities) = spare.split_at_mut(stride);
        tables.surface.to_edges.apply(&solution[PRESSURE * stride..][..stride], RowUpdate::Set, pressures);
        tables.surface.to_edges.apply(
            &solution[ACROSS * stride..][..axes * stride],
            RowUpdate::Set,
            velocities,
        );
        dispatch!(|simd| for (at, traces) in traces.iter_mut().enumerate() {
            let row = at / chunks;
            let chunk = at % chunks;
            let [mut pressure, mut flux] = [Chunk::ZERO; 2];
            if let Some(layer) = layers.get(row) {
                pressure = pressures[at];
                for axis in 0..axes {
                    let area = layer.sizes.side_area(axis) as f32;
                    flux.add(
                        velocities[axis * stride + at].on(simd)
                            * self.normals[axis * chunks + chunk].on(simd)
                            * area,
                    );
                }
            } else {
                for (number, weight, outward_area) in end_layers(tables, layers, row - layers.len()) {
                    let at = number * chunks + chunk;
                    pressure.add(solution[PRESSURE * stride + at].on(simd) * weight);
                    flux.add(solution[ALONG * stride + at].on(simd) * (weight * outward_area));
                }
            }
            *traces = [pressure, flux];
        });
    }
}

/// The layers of the element at one end of a line, each with its function's value there and its area, which is
/// negative at the entry.
#[inline(always)]
fn end_layers(tables: &Tables, layers: &[Layer], side: usize) -> impl Iterator<Item = (usize, f32, f32)> {
    let first = side * (layers.len() - tables.layers);
    let normal = if side == 0 { -1.0 } else { 1.0 };
    let area = (normal
        * Layer::extrapolated_area(&layers[first..][..tables.layers], &tables.end_weights[side]))
        as f32;
    (first..)
        .zip(&tables.end_functions[side])
        .map(move |(number, function)| (number, function.value as f32, area))
}
