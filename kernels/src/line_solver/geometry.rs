//! The geometry of a line: a frame at each point, and the mean sizes of each layer.
//!
//! A velocity is given by its fluxes through the coordinate surfaces, over their mean areas in the layer. In
//! these components (Piola's) divergence and gradient are those of the reference element however it is curved,
//! and only masses and penalties are approximated. So sound in a thin cell does not leak into the shear.

use bumpalo::Bump;

use super::rows::{CHUNK, Chunk, lanes, lanes_mut};
use super::tables::{Alignment, Tables, other_axes};
use crate::geometry::Cell;
use crate::lagrange::{Matrix3, invert};
use crate::shape::{Point, Shape};

/// The means over one layer.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LayerSizes {
    /// The Jacobian determinant.
    pub volume: f64,
    /// Of the coordinate surfaces: across the line, and then across each axis of the section.
    pub areas: [f64; 3],
}

impl LayerSizes {
    /// Of the cross-section.
    #[inline(always)]
    pub fn axial_area(&self) -> f64 {
        self.areas[0]
    }

    /// Of the surface across one of the section's axes.
    #[inline(always)]
    pub fn side_area(&self, section_axis: usize) -> f64 {
        self.areas[1 + section_axis]
    }
}

#[derive(Debug)]
pub(super) struct LineGeometry {
    /// By layer of the whole line.
    pub sizes: Vec<LayerSizes>,
    /// By layer, chunk, axis and Cartesian component: the velocity that has a unit component along the axis.
    pub frames: Vec<Chunk>,
    /// By layer, chunk and Cartesian component; empty on a mesh at rest.
    velocities: Vec<Chunk>,
    /// Column `b` is the section's axis `b` in its reference coordinates. A triangle's axes are turned and
    /// stretched until they are orthogonal and equally long in the mean.
    pub section_axes: [[f64; 2]; 2],
}

impl LineGeometry {
    pub fn new(tables: &Tables, elements: usize, moving: bool) -> Self {
        let dimension = tables.dimension();
        let chunks = elements * tables.element_chunks();
        Self {
            sizes: vec![LayerSizes::default(); elements * tables.layers],
            frames: vec![Chunk::ZERO; chunks * dimension * dimension],
            velocities: vec![Chunk::ZERO; if moving { chunks * dimension } else { 0 }],
            section_axes: [[1.0, 0.0], [0.0, 1.0]],
        }
    }

    pub fn move_to(&mut self, tables: &Tables, alignments: &[Alignment], elements: &[Cell], arena: &Bump) {
        let dimension = tables.dimension();
        let points = tables.points();
        // By layer and point, the tangent along each of the line's axes.
        let tangents = arena.alloc_slice_fill_copy(self.sizes.len() * points, [[0.0; 3]; 3]);
        for (element, (&alignment, position)) in alignments.iter().zip(elements).enumerate() {
            let (axis, flipped) = alignment.axis(tables.shape);
            let directions = reference_directions(tables, alignment);
            for point in 0..points {
                let image = tables.image(alignment.orientation, point);
                for own_layer in 0..tables.layers {
                    let layer = element * tables.layers
                        + if flipped { tables.layers - 1 - own_layer } else { own_layer };
                    let mapping = &tables.mappings[axis][own_layer * points + image];
                    let jacobian = mapping.jacobian(position.nodes);
                    tangents[layer * points + point] =
                        directions.map(|along| jacobian.map(|row| dot(row, along)));
                    if let Some(velocities) = position.velocities {
                        let velocity = mapping.position(velocities);
                        for (i, &component) in velocity[..dimension].iter().enumerate() {
                            lanes_mut(&mut self.velocities)
                                [lane_index(tables, [layer, point], dimension, i)] = component as f32;
                        }
                    }
                }
            }
        }
        if tables.section == Shape::Triangle {
            self.section_axes = orthogonal_axes(tangents);
            for [_, first, second] in &mut *tangents {
                let [top, bottom] = self.section_axes;
                [*first, *second] =
                    [0, 1].map(|b| [0, 1, 2].map(|i| top[b] * first[i] + bottom[b] * second[i]));
            }
        }
        for (layer, tangents) in tangents.chunks_exact(points).enumerate() {
            self.measure_layer(tables, layer, tangents);
        }
    }

    fn measure_layer(&mut self, tables: &Tables, layer: usize, tangents: &[Matrix3]) {
        let dimension = tables.dimension();
        let mut sizes = LayerSizes::default();
        for (tangents, weight) in tangents.iter().zip(&tables.section_rule.weights) {
            let (inverse, determinant) = invert(tangents);
            let volume = determinant.abs() * weight / tables.section.measure();
            sizes.volume += volume;
            for axis in 0..dimension {
                let gradient = inverse.map(|row| row[axis]);
                sizes.areas[axis] += volume * dot(gradient, gradient).sqrt();
            }
        }
        if tables.section == Shape::Triangle {
            let mean = (sizes.areas[1] * sizes.areas[2]).sqrt();
            sizes.areas[1..].fill(mean);
        }
        self.sizes[layer] = sizes;
        for (point, tangents) in tangents.iter().enumerate() {
            let volume = invert(tangents).1.abs();
            for entry in 0..dimension * dimension {
                let axis = entry / dimension;
                let i = entry % dimension;
                lanes_mut(&mut self.frames)
                    [lane_index(tables, [layer, point], dimension * dimension, entry)] =
                    (tangents[axis][i] * sizes.areas[axis] / volume) as f32;
            }
        }
    }

    /// A normal or a gradient, given along the reference axes of the section.
    pub fn along_section_axes(&self, reference: Point) -> [f64; 2] {
        [0, 1].map(|b| self.section_axes[0][b] * reference[0] + self.section_axes[1][b] * reference[1])
    }

    /// The components along the line's axes of a velocity at a layer and point, relative to the mesh.
    pub fn components(&self, tables: &Tables, position: [usize; 2], mut velocity: Point) -> Point {
        let dimension = tables.dimension();
        let mut frame = [[0.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 1.0]];
        for i in 0..dimension {
            for axis in 0..dimension {
                frame[i][axis] = lanes(&self.frames)
                    [lane_index(tables, position, dimension * dimension, axis * dimension + i)]
                .into();
            }
            velocity[i] -= lanes(&self.velocities)
                .get(lane_index(tables, position, dimension, i))
                .map_or(0.0, |&speed| speed.into());
        }
        invert(&frame).0.map(|row| dot(row, velocity))
    }
}

/// Where one of `count` numbers at a layer and point lies, if they are stored by layer, chunk and number.
pub(super) fn lane_index(tables: &Tables, [layer, point]: [usize; 2], count: usize, number: usize) -> usize {
    ((layer * tables.chunks + point / CHUNK) * count + number) * CHUNK + point % CHUNK
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The line's axes in an element's reference coordinates.
fn reference_directions(tables: &Tables, alignment: Alignment) -> Matrix3 {
    let (axis, flipped) = alignment.axis(tables.shape);
    let mut directions = [[0.0; 3]; 3];
    directions[0][axis] = if flipped { -1.0 } else { 1.0 };
    directions[2][2] = f64::from(tables.dimension() == 2);
    let origin = tables.section.reorient(alignment.orientation, [0.0; 3]);
    for b in 0..tables.section.dimension() {
        let tip = tables.section.reorient(alignment.orientation, [0, 1, 2].map(|i| f64::from(i == b)));
        for (i, other) in other_axes(axis).into_iter().enumerate() {
            directions[1 + b][other] = tip[i] - origin[i];
        }
    }
    directions
}

/// Gram and Schmidt's method in the mean metric of the sections, with their area left as it is.
fn orthogonal_axes(tangents: &[Matrix3]) -> [[f64; 2]; 2] {
    // The metric tensor, summed over the points with each scaled to a unit area.
    let mut g11 = 0.0;
    let mut g12 = 0.0;
    let mut g22 = 0.0;
    for &[_, first, second] in tangents {
        let first_squared = dot(first, first);
        let mixed = dot(first, second);
        let second_squared = dot(second, second);
        let area = (first_squared * second_squared - mixed * mixed).sqrt();
        g11 += first_squared / area;
        g12 += mixed / area;
        g22 += second_squared / area;
    }
    let stretch = (g11 / (g11 * g22 - g12 * g12).sqrt()).sqrt();
    [[stretch.recip(), -stretch * g12 / g11], [0.0, stretch]]
}
