//! Loads on walls as coefficients: in the history, in the summary and along the surface.

use std::collections::BTreeMap;
use std::path::Path;

use schurflow_kernels::shape::Point;
use schurflow_runtime::World;

use super::periods::{Statistics, statistics};
use crate::mesh::{Part, dot};
use crate::output::disk::files::write_whole;
use crate::output::disk::table::{AXES, Columns, Row, cell};
use crate::output::disk::transaction::Transaction;
use crate::output::ledger::{Ledger, Regime};
use crate::output::summary::Forces;
use crate::solver::{Load, Step, SurfacePoint};
use crate::{Case, Result};

/// The boundaries that are the surfaces of bodies, and the scales of their coefficients.
pub(crate) struct Walls {
    /// Each one's place in [`Part::boundaries`], and its name.
    walls: Vec<(usize, String)>,
    dimension: usize,
    stream: Point,
    length: f64,
    /// The dynamic pressure times the reference length or area.
    force_scale: f64,
}

impl Walls {
    pub fn new(case: &Case, part: &Part) -> Result<Self> {
        let conditions = case.check_mesh(part.dimension, &part.boundaries)?;
        let walls = part
            .boundaries
            .iter()
            .cloned()
            .enumerate()
            .filter(|(place, _)| conditions[*place].reports_forces());
        let length = case.flow.reference_length;
        Ok(Self {
            walls: walls.collect(),
            dimension: part.dimension,
            stream: case.flow.free_stream_velocity(),
            length,
            force_scale: 0.5 * if part.dimension == 2 { length } else { case.flow.reference_area },
        })
    }

    pub fn is_empty(&self) -> bool {
        self.walls.is_empty()
    }

    /// Adds a step's work and impulse to the run's.
    pub fn accumulate(&self, step: &Step, ledger: &mut Ledger) {
        for (place, name) in &self.walls {
            let integrals = ledger.walls.entry(name.clone()).or_default();
            integrals.work += step.work[*place];
            integrals.impulse =
                std::array::from_fn(|axis| integrals.impulse[axis] + step.impulse[*place][axis]);
        }
    }

    fn drag(&self, force: Point) -> f64 {
        dot(force, self.stream) / self.force_scale
    }

    fn lift(&self, force: Point) -> f64 {
        dot(force, [-self.stream[1], self.stream[0], 0.0]) / self.force_scale
    }

    /// The forces on each wall at one time.
    pub fn forces(&self, loads: &[Load], ledger: &Ledger) -> BTreeMap<String, Forces> {
        let drag = |force| self.drag(force);
        let lift = |force| self.lift(force);
        // With the stream along x and lift along y, nose up is clockwise.
        let pitching = |moment: Point| -moment[2] / (self.force_scale * self.length);
        let forces = |(place, name): &(usize, String)| {
            let Load { pressure, friction, pressure_moment, friction_moment, power, .. } = loads[*place];
            let moment: Point = std::array::from_fn(|axis| pressure_moment[axis] + friction_moment[axis]);
            let force: Point = std::array::from_fn(|axis| pressure[axis] + friction[axis]);
            let integrals = ledger.walls.get(name).copied().unwrap_or_default();
            let forces = Forces {
                cd: drag(force),
                cl: lift(force),
                cm: pitching(moment),
                cd_pressure: drag(pressure),
                cd_friction: drag(friction),
                cl_pressure: lift(pressure),
                cl_friction: lift(friction),
                cm_pressure: pitching(pressure_moment),
                cm_friction: pitching(friction_moment),
                force: force[..self.dimension].to_vec(),
                moment,
                power,
                work: integrals.work,
                impulse: integrals.impulse[..self.dimension].to_vec(),
                ..Forces::default()
            };
            (name.clone(), forces)
        };
        self.walls.iter().map(forces).collect()
    }

    /// Each wall's statistics since a time, from the history, which holds the samples of every launch.
    /// Its coefficients may have other scales than this launch's, so they are worked out again from its forces.
    pub fn statistics(&self, history: &Path, from: f64) -> Result<BTreeMap<String, Statistics>> {
        let is_wanted =
            |name: &str| name == "time" || name.ends_with(".force_x") || name.ends_with(".force_y");
        let columns = Columns::read(history, is_wanted)?;
        let of_wall = |(_, name): &(usize, String)| {
            let along_x = columns.get(&format!("{name}.force_x"))?;
            let along_y = columns.get(&format!("{name}.force_y"))?;
            let forces = along_x.iter().zip(along_y).map(|(&x, &y)| [x, y, 0.0]);
            let (times, (drag, lift)): (Vec<f64>, (Vec<f64>, Vec<f64>)) =
                (columns.get("time")?.iter().zip(forces))
                    .filter(|&(&time, [x, y, _])| has_reached(time, from) && (x + y).is_finite())
                    .map(|(&time, force)| (time, (self.drag(force), self.lift(force))))
                    .unzip();
            Some((name.clone(), statistics(&times, &drag, &lift)?))
        };
        Ok(self.walls.iter().filter_map(of_wall).collect())
    }

    pub fn add_statistics(&self, forces: &mut Forces, statistics: &Statistics) {
        forces.mean_cd = Some(statistics.mean_drag);
        forces.mean_cl = Some(statistics.mean_lift);
        forces.rms_cl = Some(statistics.lift_swing);
        forces.periods = Some(statistics.periods);
        forces.strouhal = statistics.frequency.map(|frequency| frequency * self.length);
    }

    /// Collective. Writes Cp, Cf, the heat flux and y⁺ at every quadrature point of the walls, in an order that does
    /// not depend on the partition.
    pub fn write_surface(&self, world: &World, path: &Path, surface: &[SurfacePoint]) -> Transaction {
        let dimension = self.dimension;
        let mut rows: Vec<f64> = Vec::new();
        for point in surface {
            let Some(wall) = self.walls.iter().position(|(place, _)| *place == point.boundary) else {
                continue;
            };
            let normal_part = dot(point.friction, point.normal);
            let shear: Point =
                std::array::from_fn(|axis| 2.0 * (point.friction[axis] - normal_part * point.normal[axis]));
            let signed = dot(shear, shear).sqrt().copysign(dot(shear, self.stream));
            rows.extend([wall as f64, point.element as f64]);
            rows.extend(point.position[..dimension].iter().chain(&point.normal[..dimension]));
            rows.extend([2.0 * point.pressure, signed]);
            // The normal part vanishes only as the mesh is refined, and the drag includes it.
            rows.extend(point.friction[..dimension].iter().map(|stress| 2.0 * stress));
            rows.extend([point.heat_flux, point.area, point.y_plus]);
        }
        let rows = world.gather(0, &rows).concat();
        let axes = |prefix: &'static str| AXES[..dimension].iter().map(move |axis| format!("{prefix}{axis}"));
        let names =
            ["boundary", "element"].map(String::from).into_iter().chain(axes("")).chain(axes("normal_"));
        let names = names.chain(["cp", "cf"].map(String::from)).chain(axes("cf_"));
        let names: Vec<String> = names.chain(["heat_flux", "weight", "y_plus"].map(String::from)).collect();
        let walls = self.walls.clone();
        let path = path.to_owned();
        Transaction::default().then_on_root(world, move || {
            let mut rows: Vec<&[f64]> = rows.chunks_exact(names.len()).collect();
            rows.sort_by_key(|row| (row[0] as usize, row[1] as usize));
            write_whole(&path, |file| {
                let mut writer = csv::Writer::from_writer(file);
                writer.write_record(&names)?;
                for row in rows {
                    let labels = [walls[row[0] as usize].1.clone(), row[1].to_string()];
                    writer.write_record(labels.into_iter().chain(row[2..].iter().copied().map(cell)))?;
                }
                writer.flush()
            })
        })
    }
}

/// Allows for a multiple of the step that rounds to just below the time that the user meant.
pub(crate) fn has_reached(time: f64, target: f64) -> bool {
    time >= target * (1.0 - 1e-12)
}

/// Adds a wall's columns to a history row.
pub(crate) fn add_columns(row: &mut Row, wall: &str, forces: &Forces, regime: Regime) {
    let &Forces { cd, cl, cm, cd_pressure, cd_friction, cl_pressure, cl_friction, power, work, .. } = forces;
    let names = ["cd", "cl", "cm", "cd_pressure", "cd_friction", "cl_pressure", "cl_friction"];
    for (name, value) in names.iter().zip([cd, cl, cm, cd_pressure, cd_friction, cl_pressure, cl_friction]) {
        row.number(format!("{wall}.{name}"), value);
    }
    row.vector(&format!("{wall}.force"), &forces.force);
    if regime == Regime::Unsteady {
        row.number(format!("{wall}.power"), power);
        row.number(format!("{wall}.work"), work);
        row.vector(&format!("{wall}.impulse"), &forces.impulse);
    }
}
