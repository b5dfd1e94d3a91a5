//! A reference element at one order: the linear maps between modes and quadrature points.
//!
//! *Evaluation* takes an element's polynomials to values and reference gradients at the points. *Integration* is
//! its transpose with the quadrature weights. Both treat a field as numbers only, whatever its physics.
//!
//! Evaluation starts from *coefficients*: on quads and hexes the values at the volume points, and on the other
//! shapes the modes themselves.

mod face;
mod frame;
mod line_operators;
mod line_passes;
mod table;
mod tensor;
mod terms;

use std::ops::Range;
use std::sync::Arc;

pub use self::face::FaceReference;
pub use self::frame::FrameChange;
pub(crate) use self::frame::Rotation;
pub use self::line_operators::MOST_POINTS;
use self::table::Table;
use self::tensor::TensorOperators;
pub(crate) use self::terms::Terms;
use crate::basis::Basis;
use crate::dense::Update;
use crate::geometry::equivalent_box;
use crate::lagrange::{Lagrange, Matrix3};
use crate::quadrature::Rule;
use crate::samples::Fields;
use crate::shape::{Point, Shape};
use crate::simd::{AnyLanes, LANES, Lanes, gather_to, scatter_from};

/// The most faces that an element has.
pub const MOST_FACES: usize = 6;

/// The orders of a discretisation.
#[derive(Clone, Copy, Debug)]
pub struct Orders {
    /// The polynomial degree of the solution.
    pub solution: usize,
    /// The polynomial degree of the elements' maps.
    pub geometry: usize,
    /// The number of Gauss points per axis, or the rule of that accuracy on a simplex.
    pub points: usize,
}

/// One shape's tables. Its points are those of the volume, then those of each face in turn.
#[derive(Debug)]
pub struct Reference {
    pub(crate) shape: Shape,
    pub(crate) order: usize,
    pub(crate) volume_points: usize,
    pub(crate) faces: Vec<ElementFace>,
    /// The geometry's nodal functions at every point.
    pub(crate) mapping: Vec<Lagrange>,
    /// The reference coordinates of the geometry's nodes.
    pub(crate) nodes: Vec<Point>,
    /// See [`equivalent_box`].
    pub(crate) equivalent_box: Matrix3,
    modes: usize,
    /// Where each of an element's unknowns lies among the coefficients, before they are interpolated.
    positions: Vec<u32>,
    /// Where each lies among the modes.
    mode_positions: Vec<u32>,
    /// By channel, the basis at the points of all faces.
    face_tables: Vec<Table>,
    volume: VolumeOperators,
}

/// One face of a reference element.
#[derive(Debug)]
pub(crate) struct ElementFace {
    pub reference: Arc<FaceReference>,
    /// Among the points of all faces.
    pub points: Range<usize>,
    /// Among the trace modes of all faces.
    pub trace_modes: Range<usize>,
}

#[derive(Debug)]
enum VolumeOperators {
    SumFactorised(Box<TensorOperators>),
    /// By channel.
    Tabulated(Vec<Table>),
}

impl Orders {
    /// The fewest points that integrate the mass matrix of a straight element exactly, and keep a uniform flow
    /// uniform on a curved or a deforming one.
    pub fn least_points(solution: usize, geometry: usize, dimension: usize, deforming: bool) -> usize {
        let metric_degree = geometry * if deforming { dimension } else { dimension - 1 };
        (solution + 1).max((solution + metric_degree).div_ceil(2))
    }
}

impl Reference {
    pub(crate) fn new(shape: Shape, orders: Orders, variables: usize, known: &[Arc<FaceReference>]) -> Self {
        let basis = Basis::new(shape, orders.solution);
        let rule = Rule::new(shape, 2 * orders.points - 1);
        let mut surface = Rule::default();
        let mut faces = Vec::new();
        let mut trace_modes = 0;
        for face in 0..shape.faces().len() {
            let reference = known.iter().find(|known| known.shape == shape.face_shape(face));
            let reference = reference.expect("the scheme has every shape of face").clone();
            let first_point = surface.points.len();
            surface.points.extend(reference.rule.points.iter().map(|&point| shape.face_point(face, point)));
            surface.weights.extend(&reference.rule.weights);
            let modes = trace_modes..trace_modes + reference.modes();
            trace_modes = modes.end;
            faces.push(ElementFace {
                reference,
                points: first_point..surface.points.len(),
                trace_modes: modes,
            });
        }
        let volume = if shape.is_tensor() {
            VolumeOperators::SumFactorised(Box::new(TensorOperators::new(shape, &basis, orders.points)))
        } else {
            VolumeOperators::Tabulated(Table::by_channel(&basis, &rule, shape.dimension()))
        };
        let position = |unknown: usize| match &volume {
            VolumeOperators::SumFactorised(tensor) => {
                tensor.positions[unknown / variables] * variables + unknown % variables
            }
            VolumeOperators::Tabulated(_) => unknown,
        };
        let all_points = rule.points.iter().chain(&surface.points);
        Self {
            shape,
            order: orders.solution,
            volume_points: rule.points.len(),
            faces,
            mapping: all_points.map(|&point| Lagrange::at(shape, orders.geometry, point)).collect(),
            nodes: shape
                .lattice(orders.geometry)
                .into_iter()
                .map(|site| site.map(|step| step as f64 / orders.geometry as f64))
                .collect(),
            equivalent_box: equivalent_box(shape),
            modes: basis.modes().len(),
            positions: (0..basis.modes().len() * variables).map(|unknown| position(unknown) as u32).collect(),
            mode_positions: (0..(basis.modes().len() * variables) as u32).collect(),
            face_tables: Table::by_channel(&basis, &surface, shape.dimension()),
            volume,
        }
    }

    /// The number of modes.
    #[inline]
    pub fn modes(&self) -> usize {
        self.modes
    }

    /// Where a face's trace modes lie among those of all faces.
    #[inline]
    pub fn trace_modes(&self, face: usize) -> Range<usize> {
        self.faces[face].trace_modes.clone()
    }

    /// The number of trace modes on all faces.
    pub fn all_trace_modes(&self) -> usize {
        self.faces.last().map_or(0, |face| face.trace_modes.end)
    }

    /// Where a face's points lie among those of all faces.
    #[inline]
    pub fn face_points(&self, face: usize) -> Range<usize> {
        self.faces[face].points.clone()
    }

    /// The number of points on all faces.
    #[inline]
    pub fn all_face_points(&self) -> usize {
        self.points() - self.volume_points
    }

    /// The number of points in the volume and on all faces.
    #[inline]
    pub fn points(&self) -> usize {
        self.mapping.len()
    }

    /// Interpolates an element's nodal positions, or velocities, to one of the points.
    pub fn position(&self, point: usize, nodes: &[Point]) -> Point {
        self.mapping[point].position(nodes)
    }

    /// Where a face's points lie among all points.
    #[inline]
    pub(crate) fn face(&self, face: usize) -> Range<usize> {
        let points = &self.faces[face].points;
        self.volume_points + points.start..self.volume_points + points.end
    }

    /// The number of one field's coefficients.
    #[inline]
    pub(crate) fn coefficients(&self) -> usize {
        if self.shape.is_tensor() { self.volume_points } else { self.modes }
    }

    /// Whether the volume points are as many as the modes, so that the mass matrix is diagonal on them.
    pub(crate) fn is_collocated(&self) -> bool {
        self.shape.is_tensor() && self.volume_points == self.modes
    }

    /// The coefficients of the first `count` elements of a slice. Spare lanes repeat the last.
    pub(crate) fn load<L: AnyLanes>(&self, elements: &[f64], count: usize, coefficients: &mut [L]) {
        let size = self.positions.len();
        if size < coefficients.len() {
            coefficients.fill(L::default());
        }
        let rows: [_; LANES] = std::array::from_fn(|lane| &elements[lane.min(count - 1) * size..][..size]);
        gather_to(rows, &self.positions, coefficients);
        if let VolumeOperators::SumFactorised(tensor) = &self.volume {
            tensor.interpolate(size / self.modes, coefficients);
        }
    }

    /// The coefficients of some modes, `[mode][width]`.
    pub(crate) fn expand<L: AnyLanes>(&self, width: usize, modes: &[L], coefficients: &mut [L]) {
        match &self.volume {
            VolumeOperators::SumFactorised(tensor) => {
                tensor.modes_to_cube(width, modes, coefficients);
                tensor.interpolate(width, coefficients);
            }
            VolumeOperators::Tabulated(_) => coefficients.copy_from_slice(modes),
        }
    }

    /// Evaluates modes, `[mode][width]`, at the volume points.
    pub(crate) fn evaluate_volume<L: AnyLanes>(&self, modes: &[L], fields: &mut Fields<L>) {
        match &self.volume {
            VolumeOperators::SumFactorised(_) => {
                self.expand(fields.width, modes, fields.at_mut(0, 0..self.volume_points))
            }
            VolumeOperators::Tabulated(_) => self.evaluate(modes, Terms::VOLUME_VALUES, fields),
        }
    }

    pub(crate) fn evaluate<L: AnyLanes>(&self, coefficients: &[L], terms: Terms, fields: &mut Fields<L>) {
        let tables = match &self.volume {
            VolumeOperators::SumFactorised(tensor) => return tensor.evaluate(coefficients, terms, fields),
            VolumeOperators::Tabulated(tables) => tables,
        };
        let width = fields.width;
        for (channel, tables) in tables.iter().zip(&self.face_tables).enumerate() {
            for (table, points) in self.regions(terms, channel, tables) {
                table.evaluate(width, coefficients, 0, fields.at_mut(channel, points));
            }
        }
    }

    /// Sets `modes` to the integrals of each mode times the value channel, plus its reference gradient times
    /// the gradient channels. This spoils `fields`.
    pub(crate) fn integrate<L: AnyLanes>(&self, fields: &mut Fields<L>, terms: Terms, modes: &mut [L]) {
        let tables = match &self.volume {
            VolumeOperators::SumFactorised(tensor) => {
                tensor.integrate(fields, terms);
                return tensor.cube_to_modes(fields.width, fields.data, modes);
            }
            VolumeOperators::Tabulated(tables) => tables,
        };
        let mut update = Update::Set;
        for (channel, tables) in tables.iter().zip(&self.face_tables).enumerate() {
            for (table, points) in self.regions(terms, channel, tables) {
                table.integrate(update, fields.width, 0, fields.at(channel, points), modes);
                update = Update::Add;
            }
        }
    }

    /// [`Self::integrate`], into the first `count` elements of a slice. `modes` is scratch.
    pub(crate) fn integrate_into<L: AnyLanes>(
        &self,
        fields: &mut Fields<L>,
        terms: Terms,
        modes: &mut [L],
        elements: &mut [f64],
        count: usize,
    ) {
        if let VolumeOperators::SumFactorised(tensor) = &self.volume {
            tensor.integrate(fields, terms);
            scatter_from(fields.data, &self.positions, elements, count);
        } else {
            self.integrate(fields, terms, modes);
            self.store_modes(modes, elements, count);
        }
    }

    /// Writes modes into the first `count` elements of a slice.
    pub(crate) fn store_modes<L: AnyLanes>(&self, modes: &[L], elements: &mut [f64], count: usize) {
        scatter_from(modes, &self.mode_positions, elements, count);
    }

    /// On a quad or a hex, adds to the volume's values what integrates as all the other terms do.
    pub(crate) fn collect<L: AnyLanes>(&self, fields: &mut Fields<L>, terms: Terms) {
        let VolumeOperators::SumFactorised(tensor) = &self.volume else {
            unreachable!("only quads and hexes are collected")
        };
        tensor.collect(fields, terms);
    }

    /// One mode's sample in a channel, at one of the points of all faces.
    pub(crate) fn face_sample(&self, channel: usize, point: usize, mode: usize) -> f64 {
        self.face_tables[channel].value(point, mode)
    }

    /// Evaluates one channel on one face, from the modes.
    pub(crate) fn evaluate_face<L: AnyLanes>(
        &self,
        face: usize,
        channel: usize,
        modes: &[L],
        values: &mut [L],
    ) {
        self.face_tables[channel].evaluate(
            modes.len() / self.modes,
            modes,
            self.faces[face].points.start,
            values,
        );
    }

    /// [`Self::integrate`] for the first channels on one face, against as many modes as `modes` holds.
    pub(crate) fn integrate_face(&self, fields: &Fields, face: usize, channels: usize, modes: &mut [Lanes]) {
        let first = self.faces[face].points.start;
        for (channel, table) in self.face_tables[..channels].iter().enumerate() {
            let update = if channel == 0 { Update::Set } else { Update::Add };
            table.integrate(update, fields.width, first, fields.at(channel, self.face(face)), modes);
        }
    }

    /// Those of a channel's tables, for the volume and for the faces, that the terms name, with their points.
    fn regions<'a>(
        &self,
        terms: Terms,
        channel: usize,
        (volume, faces): (&'a Table, &'a Table),
    ) -> impl Iterator<Item = (&'a Table, Range<usize>)> + use<'a> {
        let regions = [(volume, 0..self.volume_points), (faces, self.volume_points..self.points())];
        regions
            .into_iter()
            .zip(terms.of_channel(channel))
            .filter_map(|(region, wanted)| wanted.then_some(region))
    }
}
