//! Computes a batch's geometry from its nodes, and samples what is given at its points.

use super::batch::{Batch, Sizes};
use super::metric::{SideMetric, is_affine, write_matrix, write_vector};
use super::records::{SideRecord, VolumeRecord, record_at};
use crate::lagrange::invert;
use crate::physics::{BoundaryData, FIXED_FIELDS, Resolution};
use crate::reference::Reference;
use crate::scheme::Scheme;
use crate::shape::Point;
use crate::simd::{LANES, Lanes};

/// The share of BR2's penalty that mixed HDG keeps between elements. Its gradient variable already holds the
/// lifting, and is the more accurate the less is added; but at 0.1 the initial traces no longer converge.
const MIXED_PENALTY: f64 = 0.3;

/// Where one element is.
#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    /// Its nodes.
    pub nodes: &'a [Point],
    /// Its nodes' velocities, on a mesh that moves.
    pub velocities: Option<&'a [Point]>,
}

/// What weighs the mass term on a moving mesh. Either way a uniform flow stays uniform, which is the geometric
/// conservation law.
#[derive(Clone, Copy, Debug)]
pub enum MassWeight<'a> {
    /// The determinant, integrated from the start of the step with this row of a Runge–Kutta tableau times the
    /// step. The mass matrix then changes by exactly what the faces sweep.
    Integrated(&'a [f64]),
    /// The determinant's rate of change, for schemes that advance `u` itself and not `M u`.
    Rate,
}

impl Batch {
    /// Computes the geometry.
    pub fn move_to(&mut self, scheme: &Scheme, cells: &[Cell], mass_weight: MassWeight) {
        let reference = scheme.reference(self.shape);
        let cells: [Cell; LANES] = std::array::from_fn(|lane| cells[lane.min(self.count - 1)]);
        let is_moving = cells[0].velocities.is_some();
        let is_straight = !is_moving && cells.iter().all(|cell| is_affine(reference, cell.nodes));
        self.compute_volume_metrics(reference, &cells, is_straight);
        self.compute_side_metrics(scheme, &cells, is_straight);
        if scheme.physics.reads_resolution {
            self.compute_resolutions(reference, &cells, is_straight);
        }
        if is_moving {
            self.set_motion(reference, &cells, mass_weight);
        }
        let is_upright =
            |lane: usize| self.geometry.volume.iter().all(|record| record.determinant.0[lane] > 0.0);
        self.tangled = (0..self.count).find(|&lane| !is_upright(lane));
        self.sizes = self.measure();
    }

    /// Samples the boundary data, from a function of a lane, a face and a position, and the fixed fields, from a
    /// function of a lane and a position. This completes a placement.
    pub fn set_data(
        &mut self,
        scheme: &Scheme,
        cells: &[Cell],
        boundary_data: &dyn Fn(usize, usize, Point) -> BoundaryData<f64>,
        fixed_fields: &dyn Fn(usize, Point) -> [f64; FIXED_FIELDS],
    ) {
        let reference = scheme.reference(self.shape);
        if self.touches_boundary() {
            self.geometry.boundary_data.resize(reference.all_face_points(), BoundaryData::default());
        }
        if scheme.physics.has_source {
            self.geometry.fixed_fields.resize(reference.volume_points, Default::default());
        }
        for lane in 0..LANES {
            let element = lane.min(self.count - 1);
            let position = |point| reference.position(point, cells[element].nodes);
            for (point, record) in self.geometry.fixed_fields.iter_mut().enumerate() {
                write_vector(&fixed_fields(element, position(point)), record, lane);
            }
            for (number, face) in self.faces.iter().enumerate() {
                if face.beyond[lane].across().is_some() {
                    continue;
                }
                for point in face.points.clone() {
                    let data = boundary_data(element, number, position(reference.volume_points + point));
                    let record = &mut self.geometry.boundary_data[point];
                    *record = record.zip_with(&data, |&(mut lanes), &value| {
                        lanes.0[lane] = value;
                        lanes
                    });
                }
            }
        }
        if let Some(single) = &mut self.single {
            self.geometry.narrow_into(single);
        }
    }

    fn compute_volume_metrics(&mut self, reference: &Reference, cells: &[Cell; LANES], is_straight: bool) {
        let records = if is_straight { 1 } else { reference.volume_points };
        self.geometry.volume.resize(records, VolumeRecord::default());
        for (record, mapping) in self.geometry.volume.iter_mut().zip(&reference.mapping) {
            for (lane, cell) in cells.iter().enumerate() {
                let (inverse, determinant) = invert(&mapping.jacobian(cell.nodes));
                write_matrix(&inverse, &mut record.inverse, lane);
                record.determinant.0[lane] = determinant;
            }
            record.mass = record.determinant;
        }
    }

    fn compute_side_metrics(&mut self, scheme: &Scheme, cells: &[Cell; LANES], is_straight: bool) {
        let reference = scheme.reference(self.shape);
        let records = if is_straight { self.faces.len() } else { reference.all_face_points() };
        self.geometry.sides.resize(records, SideRecord::default());
        let mut records = self.geometry.sides.iter_mut();
        for (number, face) in self.faces.iter().enumerate() {
            let points = if is_straight { 1 } else { face.points.len() };
            for (point, record) in (0..points).zip(&mut records) {
                for (lane, cell) in cells.iter().enumerate() {
                    let mut metric = SideMetric::new(reference, number, point, cell.nodes);
                    if scheme.has_gradient_variable() && face.beyond[lane].across().is_some() {
                        metric.penalty *= MIXED_PENALTY;
                    }
                    metric.write(record, lane);
                }
            }
        }
    }

    fn compute_resolutions(&mut self, reference: &Reference, cells: &[Cell; LANES], is_straight: bool) {
        let records = if is_straight { 1 } else { reference.points() };
        self.geometry.resolutions.resize(records, Default::default());
        for (point, record) in self.geometry.resolutions.iter_mut().enumerate() {
            for (lane, cell) in cells.iter().enumerate() {
                Resolution::at(reference, point, cell.nodes).write(record, lane);
            }
        }
    }

    fn set_motion(&mut self, reference: &Reference, cells: &[Cell; LANES], mass_weight: MassWeight) {
        let points = reference.volume_points;
        let velocities = cells.map(|cell| cell.velocities.expect("all of a mesh moves, or none"));
        self.geometry.velocities.resize(reference.points(), Default::default());
        for (record, mapping) in self.geometry.velocities.iter_mut().zip(&reference.mapping) {
            (0..LANES).for_each(|lane| write_vector(&mapping.position(velocities[lane]), record, lane));
        }
        if let MassWeight::Integrated(row) = mass_weight {
            self.determinant_history
                .resize(self.determinant_history.len().max((1 + row.len()) * points), Lanes::ZERO);
        }
        let axes = 0..self.shape.dimension();
        for (point, record) in self.geometry.volume.iter_mut().enumerate() {
            let divergence = Lanes::from_fn(|lane| {
                let slopes = reference.mapping[point].jacobian(velocities[lane]);
                let term =
                    |i: usize| axes.clone().map(|a| slopes[i][a] * record.inverse[a][i].0[lane]).sum::<f64>();
                axes.clone().map(term).sum()
            });
            let rate = record.determinant * divergence;
            let MassWeight::Integrated(row) = mass_weight else {
                record.mass = rate;
                continue;
            };
            // The first stage lies at the start of the step.
            if row.len() == 1 {
                self.determinant_history[point] = record.determinant;
            }
            self.determinant_history[row.len() * points + point] = rate;
            let rates = self.determinant_history[points + point..].iter().step_by(points);
            let add = |sum, (&weight, &rate)| sum + Lanes::splat(weight) * rate;
            record.mass = row.iter().zip(rates).fold(self.determinant_history[point], add);
        }
    }

    fn measure(&self) -> Sizes {
        let mut surface = Lanes::ZERO;
        for face in 0..self.faces.len() {
            surface =
                surface + self.sides(face)[0].area * Lanes::splat(self.shape.face_shape(face).measure());
        }
        let volume = self.geometry.volume[0].determinant * Lanes::splat(self.shape.measure());
        Sizes {
            length: volume * surface.map(f64::recip),
            face_area: surface * Lanes::splat(1.0 / self.faces.len() as f64),
        }
    }

    /// One face's records, for [`record_at`].
    #[inline(always)]
    pub(crate) fn sides(&self, face: usize) -> &[SideRecord] {
        SideRecord::of_face(&self.geometry.sides, self.faces.len(), face, self.faces[face].points.clone())
    }

    #[inline(always)]
    pub(crate) fn volume(&self, point: usize) -> &VolumeRecord {
        record_at(&self.geometry.volume, point)
    }
}
