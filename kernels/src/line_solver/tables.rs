//! A reference element as the product of a cross-section and a line.
//!
//! Functions are held by their values at the quadrature points times the roots of the weights. That basis is
//! orthonormal like the modal one, and coefficients that vary from point to point are diagonal in it.

use super::operators::{Operators, SampledBasis};
use super::rows::{CHUNK, Chunk, RowUpdate, SectionMatrix, lanes, lanes_mut};
use super::surface::SurfacePoints;
use crate::basis::{Basis, Jet};
use crate::lagrange::Lagrange;
use crate::quadrature::{Rule, locate};
use crate::shape::{Orientation, Shape};

/// How an element lies in a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alignment {
    /// The face through which the line enters.
    pub entry: usize,
    /// Where a point of the line's cross-section lies on that face.
    pub orientation: Orientation,
}

/// All that the lines of one shape and order share.
#[derive(Debug)]
pub struct Tables {
    pub(super) shape: Shape,
    pub(super) section: Shape,
    /// The points along the line in one element. The cross-section at each is a *layer*.
    pub(super) layers: usize,
    pub(super) layer_weights: Vec<f64>,
    pub(super) section_rule: Rule,
    /// The constant function of unit norm on the section.
    pub(super) constant: Vec<f64>,
    /// The chunks in a row of the section's points.
    pub(super) chunks: usize,
    /// The operators along the line.
    pub(super) axial: Operators,
    /// Each layer's function at the entry and at the exit.
    pub(super) end_functions: [Vec<Jet>; 2],
    /// What extrapolates values in the layers to the entry and to the exit.
    pub(super) end_weights: [Vec<f64>; 2],
    /// A quadrilateral section has two like factors, and any other has one.
    pub(super) factor: Operators,
    pub(super) factors: usize,
    pub(super) surface: SurfacePoints,
    /// By axis, then by layer and point.
    pub(super) mappings: Vec<Vec<Lagrange>>,
    /// By axis, the lane that each of the element's modes takes in rows by degree along the line.
    mode_lanes: Vec<Vec<usize>>,
    /// From degrees along the line to layers, for a line that enters at 0 and for one that enters at 1.
    to_layers: [Vec<f32>; 2],
    to_degrees: [Vec<f32>; 2],
    /// By orientation, between the section's modes and its points.
    to_points: Vec<SectionMatrix>,
    to_modes: Vec<SectionMatrix>,
}

impl Alignment {
    /// The face opposite to another, if a line can pass through both.
    pub fn opposite(shape: Shape, face: usize) -> Option<usize> {
        match (shape, face) {
            (Shape::Quad | Shape::Hex, _) => Some(face ^ 1),
            (Shape::Prism, 3) => Some(4),
            (Shape::Prism, 4) => Some(3),
            _ => None,
        }
    }

    /// The reference axis along the line, and whether the line runs against it.
    pub(super) fn axis(self, shape: Shape) -> (usize, bool) {
        let normal = shape.face_normal(self.entry);
        let axis = normal.iter().position(|&component| component != 0.0).unwrap_or(0);
        (axis, normal[axis] > 0.0)
    }
}

impl Tables {
    /// The cross-section of the shapes that have one.
    pub fn section_of(shape: Shape) -> Option<Shape> {
        match shape {
            Shape::Quad => Some(Shape::Line),
            Shape::Hex => Some(Shape::Quad),
            Shape::Prism => Some(Shape::Triangle),
            _ => None,
        }
    }

    /// For a shape that has a cross-section. A coarse level of multigrid inherits the penalty of the finest.
    pub fn new(shape: Shape, order: usize, finest_order: usize, geometric_order: usize) -> Self {
        let section = Self::section_of(shape).expect("lines are made of shapes with a cross-section");
        let factor = if section == Shape::Triangle { section } else { Shape::Line };
        let line = SampledBasis::new(Shape::Line, order);
        let across = SampledBasis::new(section, order);
        let layers = order + 1;
        let points = across.rule.points.len();
        let chunks = points.div_ceil(CHUNK);

        let along = |flipped: bool, layer: usize, degree: usize| {
            line.values[if flipped { order - layer } else { layer }][degree] as f32
        };
        let table = |entry: &dyn Fn(usize, usize) -> f32| {
            (0..layers * layers).map(|index| entry(index / layers, index % layers)).collect()
        };
        let end_functions = [0.0, 1.0].map(|end| line.jets([end, 0.0, 0.0]));
        let end_weights = |end_functions: &Vec<Jet>| {
            end_functions
                .iter()
                .zip(&line.rule.weights)
                .map(|(function, weight)| function.value * weight.sqrt())
                .collect()
        };
        let mut tables = Self {
            shape,
            section,
            layers,
            chunks,
            layer_weights: line.rule.weights.clone(),
            section_rule: across.rule.clone(),
            constant: across.values.iter().map(|modes| modes[0]).collect(),
            axial: Operators::new(&line, Shape::Line, finest_order),
            end_weights: end_functions.each_ref().map(end_weights),
            end_functions,
            factor: Operators::new(&SampledBasis::new(factor, order), factor, finest_order),
            factors: section.dimension() / factor.dimension(),
            surface: SurfacePoints::new(shape, section, order, |point| across.jets(point)),
            mappings: Vec::new(),
            mode_lanes: Vec::new(),
            to_layers: [false, true].map(|flipped| table(&|layer, degree| along(flipped, layer, degree))),
            to_degrees: [false, true].map(|flipped| table(&|degree, layer| along(flipped, layer, degree))),
            to_points: Vec::new(),
            to_modes: Vec::new(),
        };
        for orientation in (0..section.symmetries().len() as u8).map(Orientation) {
            let value = |point, mode: usize| across.values[tables.image(orientation, point)][mode];
            let modes = section.count(order);
            let mut to_points = SectionMatrix::new(chunks, modes);
            let mut to_modes = SectionMatrix::new(chunks, points);
            to_points.fill(points, value);
            to_modes.fill(modes, |mode, point| value(point, mode));
            tables.to_points.push(to_points);
            tables.to_modes.push(to_modes);
        }
        for axis in 0..shape.dimension() {
            let lane = |degrees: &[usize; 3]| {
                let [first, second] = other_axes(axis).map(|other| degrees[other]);
                let mode = across.basis.modes().iter().position(|&mode| mode == [first, second, 0]);
                degrees[axis] * chunks * CHUNK + mode.expect("the modes are products")
            };
            let mapping = |index: usize| {
                let mut point = [line.rule.points[index / points][0]; 3];
                for (other, coordinate) in
                    other_axes(axis).into_iter().zip(across.rule.points[index % points])
                {
                    point[other] = coordinate;
                }
                Lagrange::at(shape, geometric_order, point)
            };
            // Prisms are stacked along their last axis alone.
            if shape.is_tensor() || axis == 2 {
                tables.mode_lanes.push(Basis::new(shape, order).modes().iter().map(lane).collect());
                tables.mappings.push((0..layers * points).map(mapping).collect());
            } else {
                tables.mode_lanes.push(Vec::new());
                tables.mappings.push(Vec::new());
            }
        }
        tables
    }

    pub(super) fn dimension(&self) -> usize {
        self.shape.dimension()
    }

    /// The points of the cross-section.
    pub(super) fn points(&self) -> usize {
        self.section_rule.points.len()
    }

    /// The chunks that one variable of one element takes.
    pub(super) fn element_chunks(&self) -> usize {
        self.layers * self.chunks
    }

    /// The point of a face on which a point of the line's cross-section falls.
    pub(super) fn image(&self, orientation: Orientation, point: usize) -> usize {
        let points = &self.section_rule.points;
        locate(points, self.section.reorient(orientation, points[point]))
            .expect("the rules of faces are symmetric")
    }

    /// Turns an element's coefficients, `[mode][variable]`, into rows by variable and layer. Modes of a higher
    /// order are left out.
    pub(super) fn sample(
        &self,
        alignment: Alignment,
        modal: &[f64],
        variables: usize,
        rows: &mut [Chunk],
        spare: &mut [Chunk],
    ) {
        let (axis, flipped) = alignment.axis(self.shape);
        let mode_lanes = &self.mode_lanes[axis];
        for (variable, rows) in rows.chunks_exact_mut(self.element_chunks()).enumerate() {
            let rows = lanes_mut(rows);
            for (&lane, values) in mode_lanes.iter().zip(modal.chunks_exact(variables)) {
                rows[lane] = values[variable] as f32;
            }
        }
        self.mix_layers(&self.to_layers[usize::from(flipped)], rows, spare);
        self.to_points[usize::from(alignment.orientation.0)].apply(spare, RowUpdate::Set, rows);
    }

    /// The transpose of [`Self::sample`], which spoils the rows.
    pub(super) fn project(
        &self,
        alignment: Alignment,
        rows: &mut [Chunk],
        spare: &mut [Chunk],
        modal: &mut [f32],
    ) {
        let (axis, flipped) = alignment.axis(self.shape);
        self.to_modes[usize::from(alignment.orientation.0)].apply(rows, RowUpdate::Set, spare);
        self.mix_layers(&self.to_degrees[usize::from(flipped)], spare, rows);
        let mode_lanes = &self.mode_lanes[axis];
        let variables = modal.len() / mode_lanes.len();
        for (variable, rows) in rows.chunks_exact(self.element_chunks()).enumerate() {
            let rows = lanes(rows);
            for (&lane, values) in mode_lanes.iter().zip(modal.chunks_exact_mut(variables)) {
                values[variable] = rows[lane];
            }
        }
    }

    /// Applies a matrix along the line to each variable of an element.
    fn mix_layers(&self, matrix: &[f32], input: &[Chunk], output: &mut [Chunk]) {
        let layers = self.layers;
        let chunks = self.chunks;
        dispatch!(|simd| for first in (0..input.len()).step_by(layers * chunks) {
            for layer in 0..layers {
                for chunk in first..first + chunks {
                    let mut sum = Chunk::ZERO;
                    for (other, &entry) in matrix[layer * layers..][..layers].iter().enumerate() {
                        sum = input[chunk + other * chunks].mul_add(simd, Chunk::splat(entry), sum);
                    }
                    output[chunk + layer * chunks] = sum;
                }
            }
        });
    }
}

/// The reference axes of the faces across an axis, in the order of those faces' own coordinates.
pub(super) fn other_axes(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}
