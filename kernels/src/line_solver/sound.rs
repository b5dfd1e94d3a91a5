//! All terms along a line, with sound across it: one block-tridiagonal system for each mode of the section.
//!
//! The velocity across the line is eliminated. What that leaves on the pressure is taken to be diagonal in the
//! pressure's modes and layer by layer, with the size that it has for a pressure that is uniform along the line.

use bumpalo::Bump;

use super::axial::assemble;
use super::physics::{ACROSS, End, Layer};
use super::rows::{CHUNK, Chunk, RowUpdate, lanes_mut};
use super::section::{Direction, Modes, SectionFactor};
use super::systems::{Longitudinal, Transverse};
use super::tables::Tables;
use super::tridiagonal::Tridiagonal;
use crate::physics::Gas;

#[derive(Debug)]
pub(super) struct Sound {
    modes: Modes,
    longitudinal: Tridiagonal,
    /// By row of the velocity's modes.
    transverse: Vec<Tridiagonal>,
    /// For all passive scalars, if there are any.
    scalars: Option<Tridiagonal>,
}

impl Sound {
    pub fn new(tables: &Tables, elements: usize, has_scalars: bool) -> Self {
        Self {
            modes: Modes::new(tables),
            longitudinal: Tridiagonal::new(tables, elements, ACROSS),
            transverse: (0..tables.section.dimension())
                .map(|_| Tridiagonal::new(tables, elements, 1))
                .collect(),
            scalars: has_scalars.then(|| Tridiagonal::new(tables, elements, 1)),
        }
    }

    pub fn factorise(
        &mut self,
        tables: &Tables,
        gas: &Gas,
        factor: &SectionFactor,
        layers: &[Layer],
        ends: [End; 2],
        arena: &Bump,
    ) {
        let points = tables.points();
        let width = tables.chunks * CHUNK;
        // The geometric mean over the layers, for one factor of the section.
        let relative_shift = |number: usize| {
            let own = |layer: &Layer| {
                layer.shifts.velocity * layer.sizes.volume
                    / (layer.sound_speed * layer.sizes.side_area(number))
            };
            (layers.iter().map(|layer| own(layer).ln()).sum::<f64>() / layers.len() as f64).exp()
        };
        self.modes.update(tables, factor, [relative_shift(0), relative_shift(tables.factors - 1)], arena);

        let [shifts, mobility, schur] = [(); 3].map(|()| Chunk::scratch(arena, layers.len() * tables.chunks));
        let blocks = assemble(tables, &Transverse, layers, ends, arena);
        if let Some(scalars) = &mut self.scalars {
            scalars.factorise(tables, &blocks, shifts, arena);
        }
        let root_weight = |number: usize| tables.layer_weights[number % tables.layers].sqrt();
        for (row, system) in self.transverse.iter_mut().enumerate() {
            let penalties = &self.modes.velocity_penalties[row * points..][..points];
            for (number, layer) in layers.iter().enumerate() {
                let area = layer.sizes.side_area(row);
                for (shift, penalty) in lanes_mut(shifts)[number * width..].iter_mut().zip(penalties) {
                    *shift = (layer.impedance() * area * penalty) as f32;
                }
                lanes_mut(mobility)[number * width..][..points].fill((area * root_weight(number)) as f32);
            }
            system.factorise(tables, &blocks, shifts, arena);
            system.solve(tables, mobility);
            for (number, layer) in layers.iter().enumerate() {
                let scale = (layer.sizes.side_area(row) / root_weight(number)) as f32;
                lanes_mut(mobility)[number * width..][..points]
                    .iter_mut()
                    .for_each(|speed| *speed = speed.abs() * scale);
            }
            self.modes.squared_divergence[row].apply(mobility, RowUpdate::Add, schur);
        }
        for (number, layer) in layers.iter().enumerate() {
            for (factor, penalties) in self.modes.pressure_penalties.chunks_exact(points).enumerate() {
                let scale = layer.sizes.side_area(factor) / layer.impedance();
                for (shift, penalty) in lanes_mut(schur)[number * width..].iter_mut().zip(penalties) {
                    *shift += (scale * penalty) as f32;
                }
            }
        }
        self.longitudinal.factorise(
            tables,
            &assemble(tables, &Longitudinal(gas), layers, ends, arena),
            schur,
            arena,
        );
    }

    /// All three slices hold rows by variable and layer.
    pub fn solve(
        &self,
        tables: &Tables,
        layers: &[Layer],
        equations: &[Chunk],
        solution: &mut [Chunk],
        spare: &mut [Chunk],
    ) {
        let stride = layers.len() * tables.chunks;
        let across = ACROSS * stride..(ACROSS + self.transverse.len()) * stride;
        let (longitudinal, rest) = spare.split_at_mut(across.start);
        let transverse = &mut rest[..across.len()];
        self.modes.pressure.forward.apply(&equations[..across.start], RowUpdate::Set, longitudinal);
        self.modes.transform_velocity(Direction::ToModes, &equations[across.clone()], transverse);

        // The velocity as if there were no pressure, and its divergence.
        let force = &mut solution[..stride];
        for (row, velocity) in transverse.chunks_exact_mut(stride).enumerate() {
            force.copy_from_slice(velocity);
            self.transverse[row].solve(tables, force);
            scale_by_side_areas(layers, row, -1.0, force);
            self.modes.divergence[row].forward.apply(force, RowUpdate::Add, longitudinal);
        }
        self.longitudinal.solve(tables, longitudinal);
        for (row, velocity) in transverse.chunks_exact_mut(stride).enumerate() {
            force.copy_from_slice(&longitudinal[..stride]);
            scale_by_side_areas(layers, row, 1.0, force);
            self.modes.divergence[row].back.apply(force, RowUpdate::Add, velocity);
            self.transverse[row].solve(tables, velocity);
        }

        self.modes.pressure.back.apply(longitudinal, RowUpdate::Set, solution);
        self.modes.transform_velocity(Direction::ToPoints, transverse, &mut solution[across.clone()]);
        if let Some(system) = &self.scalars {
            solution[across.end..].copy_from_slice(&equations[across.end..]);
            solution[across.end..].chunks_exact_mut(stride).for_each(|scalar| system.solve(tables, scalar));
        }
    }
}

fn scale_by_side_areas(layers: &[Layer], section_axis: usize, sign: f64, rows: &mut [Chunk]) {
    let chunks = rows.len() / layers.len();
    dispatch!(|simd| for (row, layer) in rows.chunks_exact_mut(chunks).zip(layers) {
        let factor = (sign * layer.sizes.side_area(section_axis)) as f32;
        for chunk in row {
            *chunk = (chunk.on(simd) * factor).get();
        }
    });
}
