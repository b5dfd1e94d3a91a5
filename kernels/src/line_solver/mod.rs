//! An approximate inverse of DG's Jacobian on a line of stacked elements, which stores no dense block.
//!
//! Quadrilaterals, hexahedra and prisms are products of a cross-section and a line. With coefficients that are
//! means over the section, every term is a product of an operator along the line and one across it:
//!
//! - Along the line all terms are solved exactly, from end to end, so thin cells cost no iterations.
//! - Sound across the line is made diagonal, which leaves a block-tridiagonal system for each mode of the section.
//! - Advection and diffusion across it correct that solve, with a small dense inverse on the section.
//!
//! All of it runs in single precision, with a SIMD lane for each point or mode of the section.

mod axial;
mod coupling;
mod frozen;
mod geometry;
mod operators;
mod physics;
mod rows;
mod section;
mod solve;
mod sound;
mod square;
mod surface;
mod systems;
mod tables;
mod traces;
mod transport;
mod tridiagonal;

use std::sync::Arc;

use bumpalo::Bump;

pub use self::physics::End;
pub use self::rows::CHUNK;
pub use self::solve::SolveBuffers;
pub use self::tables::{Alignment, Tables};
pub use self::traces::{Neighbours, Origin, SurfaceValues};

use self::coupling::Coupling;
use self::geometry::{LineGeometry, lane_index};
use self::physics::{ByQuantity, Layer};
use self::rows::{Chunk, SectionMatrix, lanes, lanes_mut};
use self::section::{Modes, SectionFactor};
use self::sound::Sound;
use self::transport::{Transport, Workspace};
use crate::geometry::Cell;
use crate::physics::Gas;
use crate::shape::{Orientation, Shape};

/// Transport that raises the shift by less than this factor is left to that shift alone.
const SLOW_TRANSPORT: f64 = 1.3;

/// The factors of one line.
#[derive(Debug)]
pub struct LineSolver {
    tables: Arc<Tables>,
    gas: Gas,
    variables: usize,
    alignments: Vec<Alignment>,
    ends: [End; 2],
    geometry: LineGeometry,
    /// The frozen state, by layer, chunk and variable.
    state: Vec<Chunk>,
    layers: Vec<Layer>,
    sound: Sound,
    /// By element.
    transports: Vec<Transport>,
    /// Whether transport across the line is fast enough beside the mass to be worth its correction.
    transport_matters: bool,
    /// What the neighbours' transport takes from a solution.
    export: SectionMatrix,
    /// For each chunk of a variable.
    coefficients: Vec<TransportCoefficients>,
    coupling: Coupling,
    /// The right side, in rows by variable and layer.
    equations: Vec<Chunk>,
}

/// The bytes that a line takes.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// Whatever its length.
    pub per_line: usize,
    /// For each of its elements.
    pub per_element: usize,
}

/// A layer's coefficients of transport.
#[derive(Clone, Copy, Debug, Default)]
struct TransportCoefficients {
    mass: f32,
    /// See [`Layer::thermal`].
    thermal: [[f32; 2]; 2],
    /// The reciprocals of the raised shifts.
    inverse_shifts: ByQuantity<f32>,
}

impl LineSolver {
    /// Variables after the Navier–Stokes equations' are passive scalars.
    pub fn new(
        tables: Arc<Tables>,
        gas: Gas,
        variables: usize,
        alignments: Vec<Alignment>,
        ends: [End; 2],
        moving: bool,
    ) -> Self {
        let elements = alignments.len();
        Self {
            geometry: LineGeometry::new(&tables, elements, moving),
            state: vec![Chunk::splat(1.0); elements * tables.element_chunks() * variables],
            layers: vec![Layer::default(); elements * tables.layers],
            sound: Sound::new(&tables, elements, variables > tables.dimension() + 2),
            transports: (0..elements).map(|_| Transport::new(&tables, gas.is_viscous())).collect(),
            transport_matters: true,
            export: SectionMatrix::new(tables.chunks, tables.points()),
            coefficients: vec![TransportCoefficients::default(); elements * tables.element_chunks()],
            coupling: Coupling::new(&tables, elements),
            equations: vec![Chunk::ZERO; elements * tables.element_chunks() * variables],
            tables,
            gas,
            variables,
            alignments,
            ends,
        }
    }

    /// The memory of such a line.
    pub fn footprint(shape: Shape, order: usize, variables: usize, viscous: bool) -> Footprint {
        let section = Tables::section_of(shape).unwrap_or(Shape::Line);
        let points = crate::quadrature::Rule::new(section, 2 * order).points.len();
        let row = points.div_ceil(CHUNK) * size_of::<Chunk>();
        let layers = order + 1;
        let dimension = shape.dimension();
        let across = section.dimension();
        let factors = if section == Shape::Quad { 2 } else { 1 };
        let has_scalars = variables > dimension + 2;
        // A system for the longitudinal variables, one for each velocity across the line, and one for all scalars.
        let pivots = (physics::ACROSS.pow(2) + across + usize::from(has_scalars)) * layers * layers;
        let edges = section.faces().len() * if section == Shape::Line { 1 } else { layers };
        // Frames, state, right side, admittances, traces and their origins.
        let pointwise = dimension * dimension + 2 * variables + 1 + traces::SOUND + traces::CARRIED + 2;
        let rows = layers * pointwise + pivots + (points + edges) * if viscous { 3 } else { 1 };
        let own =
            layers * (size_of::<Layer>() + size_of::<geometry::LayerSizes>()) + 2 * size_of::<f32>() * pivots;
        // The section's matrices, and an allowance for the few single rows.
        let line_rows = (Modes::matrices(across, factors) + 1) * points + 20;
        Footprint { per_line: line_rows * row + size_of::<Self>(), per_element: rows * row + own }
    }

    /// The elements in the line.
    pub fn elements(&self) -> usize {
        self.alignments.len()
    }

    /// Takes the elements' positions. [`Self::factorise`] must follow.
    pub fn move_to(&mut self, elements: &[Cell], arena: &Bump) {
        self.geometry.move_to(&self.tables, &self.alignments, elements, arena);
        transport::set_export(&self.tables, &self.geometry, self.gas.is_viscous(), &mut self.export);
    }

    /// Freezes the coefficients, given each element's state `[mode][variable]` and the factor of its mass.
    pub fn factorise(&mut self, states: &[&[f64]], shifts: &[f64], arena: &Bump) {
        let tables = self.tables.clone();
        let factor = SectionFactor::new(&tables, self.geometry.section_axes, arena);
        let mut workspace = Workspace::new(&tables, arena);
        let [samples, spare] =
            [(); 2].map(|()| Chunk::scratch(arena, self.variables * tables.element_chunks()));
        let values = arena.alloc_slice_fill_copy(self.variables, 0.0);
        self.transport_matters = false;
        for (element, (state, &shift)) in states.iter().zip(shifts).enumerate() {
            tables.sample(self.alignments[element], state, self.variables, samples, spare);
            self.freeze(element, lanes(samples), values, workspace.rates);
            let layers = &mut self.layers[element * tables.layers..][..tables.layers];
            workspace.assemble(&tables, &factor, &self.geometry, layers);
            let raised = self.transports[element].update(&tables, &self.gas, shift, &mut workspace);
            layers.iter_mut().for_each(|layer| layer.shifts = raised);
            self.transport_matters |= raised.temperature > SLOW_TRANSPORT * shift;
        }
        for (coefficients, layer) in self.coefficients.chunks_exact_mut(tables.chunks).zip(&self.layers) {
            let thermal = layer.thermal(&self.gas).map(|row| row.map(|entry| entry as f32));
            let inverse_shifts = layer.shifts.map(|shift| shift.recip() as f32);
            let mass = (layer.density * layer.sizes.volume) as f32;
            coefficients.fill(TransportCoefficients { mass, thermal, inverse_shifts });
        }
        self.sound.factorise(&tables, &self.gas, &factor, &self.layers, self.ends, arena);
        self.coupling.update(&tables, &self.geometry, &self.layers);
    }

    /// Keeps an element's state and its means over the layers, and sets the mean rates of advection across the line.
    fn freeze(&mut self, element: usize, samples: &[f32], values: &mut [f64], rates: &mut [[f64; 2]]) {
        let tables = &*self.tables;
        let dimension = tables.dimension();
        let width = tables.chunks * CHUNK;
        rates.fill([0.0; 2]);
        for (own_layer, layer_weight) in tables.layer_weights.iter().enumerate() {
            let number = element * tables.layers + own_layer;
            let mut layer = Layer { sizes: self.geometry.sizes[number], ..Layer::default() };
            let to_value = (layer_weight * tables.section.measure()).sqrt().recip();
            let inverse_lengths = layer.sizes.areas.map(|area| area / layer.sizes.volume);
            for (point, root_share) in tables.constant.iter().enumerate() {
                let scale = to_value / root_share;
                for (variable, value) in values.iter_mut().enumerate() {
                    *value =
                        scale * f64::from(samples[(variable * tables.layers + own_layer) * width + point]);
                }
                frozen::freeze(&self.gas, dimension, values);
                for (variable, &value) in values.iter().enumerate() {
                    lanes_mut(&mut self.state)
                        [lane_index(tables, [number, point], self.variables, variable)] = value as f32;
                }
                let velocity = [0, 1, 2].map(|i| if i < dimension { values[1 + i] } else { 0.0 });
                let components = self.geometry.components(tables, [number, point], velocity);
                let share = root_share * root_share;
                layer.density += share * values[0];
                layer.sound_speed += share * values[dimension + 1];
                layer.axial_speed += share * components[0];
                for axis in 0..2 {
                    rates[point][axis] += layer_weight * components[1 + axis] * inverse_lengths[1 + axis];
                }
            }
            layer.viscosity = physics::viscosity(&self.gas, layer.sound_speed);
            self.layers[number] = layer;
        }
    }

    /// How many traces the line has. Some are padding.
    pub fn traces(&self) -> usize {
        (self.layers.len() + 2) * self.tables.chunks * CHUNK
    }

    /// Where the traces of a face on the line's surface lie, in the order of the points of a face that meets it
    /// in the given orientation.
    pub fn trace_positions(&self, element: usize, face: usize, orientation: Orientation) -> Vec<usize> {
        surface::positions(&self.tables, &self.alignments, [element, face], orientation)
    }
}
