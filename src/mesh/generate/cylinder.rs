//! The `cylinder` generator: an O-grid around a circle of diameter 1 at the origin.

use std::f64::consts::TAU;

use super::grid::{Grid, Index};
use super::{FARFIELD, Surroundings, stretch, whole};
use crate::mesh::connect::Draft;

const RADIUS: f64 = 0.5;

/// Cells around the wall and out to the default far field.
const CELLS_AROUND: f64 = 32.0;
const CELLS_OUTWARD: f64 = 30.0;

/// How much narrower than the average a cell straight behind the cylinder is: at the wall, and far from it.
const NEAR_GATHERING: f64 = 0.2;
const FAR_GATHERING: f64 = 0.8;

/// The distance from the wall at which the gathering is half way between those.
const WAKE: f64 = 2.5;

const BIAS: f64 = 0.3;

pub(in crate::mesh) struct Cylinder {
    pub grid: Grid,
    farfield: f64,
}

impl Cylinder {
    pub(super) fn new(surroundings: Surroundings) -> Self {
        let Surroundings { shape, order, farfield, .. } = surroundings;
        let reach = (farfield / RADIUS).ln() / (FARFIELD / RADIUS).ln();
        let [around, outward] = surroundings.counts([CELLS_AROUND, CELLS_OUTWARD * reach]);
        Self { grid: Grid { shape, order, columns: whole(around, 6), rows: whole(outward, 2) }, farfield }
    }

    pub fn draft(&self) -> Draft {
        let Grid { columns, rows, .. } = self.grid;
        let polar = |[column, row]: Index| {
            let height = stretch(row as f64 / rows as f64, RADIUS, self.farfield - RADIUS, BIAS);
            let gathering = NEAR_GATHERING + (FAR_GATHERING - NEAR_GATHERING) * height / (height + WAKE);
            let even = TAU * column as f64 / columns as f64;
            [even - gathering * even.sin(), RADIUS + height, 0.0]
        };
        self.grid.draft(
            |[column, row]| [column % columns, row],
            polar,
            |[angle, radius, _]| [radius * angle.cos(), -radius * angle.sin(), 0.0],
            [("wall", &|[_, row]| row == 0), ("farfield", &|[_, row]| row == rows)],
        )
    }
}
