//! The difference between two checkpoints, on any two meshes and orders.

use std::fmt;
use std::path::Path;

use schurflow_kernels::shape::Point;
use serde::Serialize;

use super::sampler::Sampler;
use super::{Field, FieldLayout, Stencil, per_shape};
use crate::mesh::dot;
use crate::output::checkpoint::Checkpoint;
use crate::{Error, Result};

/// How far outside one mesh, in element sizes, a point of the other may lie and still be compared.
const REACH: f64 = 0.05;
const VARIABLES: [&str; 5] = ["density", "momentum", "energy", "velocity", "pressure"];

/// Norms of the difference between two flows. It displays as a table and serialises as JSON.
#[derive(Debug, Serialize)]
pub(crate) struct Difference {
    times: [f64; 2],
    /// Of the region that both meshes cover.
    volume: f64,
    /// Of the part of the finer mesh that the other does not cover.
    uncovered_volume: f64,
    density: Norms,
    momentum: Norms,
    energy: Norms,
    velocity: Norms,
    pressure: Norms,
}

/// Of a vector, these are the norms of its length.
#[derive(Clone, Copy, Debug, Serialize)]
struct Norms {
    l2: f64,
    /// The L2 norm over the square root of the volume.
    rms: f64,
    /// The largest at any quadrature point.
    max: f64,
}

/// Compares two checkpoints, each given as a file or as a run's folder.
pub(crate) fn diff(first: &Path, second: &Path) -> Result<Difference> {
    let a = Checkpoint::open(first)?;
    let b = Checkpoint::open(second)?;
    let refuse = |reason: &str| {
        Error::input(format!("cannot compare {} with {}: {reason}", first.display(), second.display()))
    };
    if a.header.layout.dimension != b.header.layout.dimension {
        return Err(refuse("one is 2D and the other 3D"));
    }
    let times = [a.header.run.time, b.header.run.time];
    let difference = compare([&a.field(|_| true)?, &b.field(|_| true)?], times);
    if difference.volume > 0.0 { Ok(difference) } else { Err(refuse("their meshes do not overlap")) }
}

/// Integrates over the mesh with more elements, inside which the other field has the fewest jumps.
fn compare(mut fields: [&Field; 2], times: [f64; 2]) -> Difference {
    fields.sort_by_key(|field| (field.cells.len(), field.layout.order));
    let [coarse, fine] = fields;
    let richest = FieldLayout { order: fine.layout.order.max(coarse.layout.order) + 1, ..fine.layout };
    let stencils = per_shape(fine.shapes(), |shape| {
        let rule = richest.rule(shape);
        [fine, coarse].map(|field| Stencil::quadrature(field.layout, shape, &rule))
    });
    let elements = coarse.elements();
    let sampler = Sampler::new(coarse, &elements);
    let mut volume = 0.0;
    let mut uncovered_volume = 0.0;
    let mut squares = [0.0; 5];
    let mut peaks = [0.0; 5];
    for (index, cell) in fine.cells.iter().enumerate() {
        let [own, other] = &stencils[&cell.shape];
        let twin =
            coarse.cells.get(index).filter(|twin| twin.shape == cell.shape && twin.has_nodes(&cell.nodes));
        let others: Vec<Option<Vec<f64>>> = match twin {
            Some(twin) => other.states(twin).iter().map(|state| Some(state.to_vec())).collect(),
            None => own.positions(cell).into_iter().map(|point| sampler.at(point, REACH)).collect(),
        };
        for ((state, other), weight) in own.states(cell).iter().zip(others).zip(own.volumes(cell)) {
            let Some(other) = other else {
                uncovered_volume += weight;
                continue;
            };
            volume += weight;
            for (variable, (a, b)) in
                variables(fine.layout, state).into_iter().zip(variables(coarse.layout, &other)).enumerate()
            {
                let gap = std::array::from_fn(|axis| a[axis] - b[axis]);
                squares[variable] += weight * dot(gap, gap);
                peaks[variable] = dot(gap, gap).max(peaks[variable]);
            }
        }
    }
    let norms = |i: usize| Norms {
        l2: f64::sqrt(squares[i]),
        rms: f64::sqrt(squares[i] / volume),
        max: peaks[i].sqrt(),
    };
    let [density, momentum, energy, velocity, pressure] = std::array::from_fn(norms);
    Difference { times, volume, uncovered_volume, density, momentum, energy, velocity, pressure }
}

/// Each of [`VARIABLES`] as a vector.
fn variables(layout: FieldLayout, state: &[f64]) -> [Point; 5] {
    let primitive = layout.primitive(state);
    let scalar = |value| [value, 0.0, 0.0];
    let momentum = std::array::from_fn(|axis| if axis < layout.dimension { state[1 + axis] } else { 0.0 });
    [
        scalar(state[0]),
        momentum,
        scalar(state[layout.dimension + 1]),
        primitive.velocity,
        scalar(primitive.pressure),
    ]
}

impl fmt::Display for Difference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:<10}{:>14}{:>14}{:>14}", "", "L2", "RMS", "largest")?;
        let rows = [self.density, self.momentum, self.energy, self.velocity, self.pressure];
        for (name, Norms { l2, rms, max }) in VARIABLES.iter().zip(rows) {
            write!(out, "\n{name:<10}{l2:>14.6e}{rms:>14.6e}{max:>14.6e}")?;
        }
        let [first, second] = self.times;
        if (first - second).abs() > 1e-12 * first.abs() {
            write!(out, "\nnote: the checkpoints are at different times, {first} and {second}")?;
        }
        if self.uncovered_volume > 0.0 {
            let share = 100.0 * self.uncovered_volume / (self.volume + self.uncovered_volume);
            write!(out, "\nnote: {share:.2}% of the finer mesh lies outside the other and is left out")?;
        }
        Ok(())
    }
}
