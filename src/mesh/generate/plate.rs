//! The `plate` generator: a flat plate from the origin to `x = 1`, behind a stretch of symmetry plane.

use super::grid::{Grid, Index};
use super::{Surroundings, scale_for, stretch, whole};
use crate::mesh::connect::Draft;

/// How far the domain reaches ahead of the plate, and above it.
const RUN_IN: f64 = 1.0 / 6.0;
const HEIGHT: f64 = 0.5;

/// Cells along the plate, and the share of them that lies ahead of it besides.
const COLUMNS: f64 = 20.0;
const RUN_IN_SHARE: f64 = 0.3;

/// Cells are even up to about this distance from the leading edge.
const EDGE_SCALE: f64 = 0.002;

/// The factor from one row's height to the next.
const GROWTH: f64 = 1.8;

/// The height of the first row in inviscid flow, and the most that it has in any.
const GREATEST_SPACING: f64 = 0.002;

/// The height of the first row by default, in wall units.
pub(super) const Y_PLUS: f64 = 4.0;

pub(in crate::mesh) struct Plate {
    pub grid: Grid,
    /// The column of vertices at the leading edge.
    edge: usize,
    /// Of [`stretch`], away from the wall.
    scale: f64,
}

impl Plate {
    /// `spacing` is the height of the first row before refinement.
    pub(super) fn new(surroundings: Surroundings, spacing: f64) -> Self {
        // Without viscosity it is not a number, which `min` passes over.
        let spacing = spacing.min(GREATEST_SPACING);
        let usual_rows = (HEIGHT * (GROWTH - 1.0) / spacing).ln_1p() / GROWTH.ln();
        let [along, outward] = surroundings.counts([COLUMNS, usual_rows]);
        let edge = whole(RUN_IN_SHARE * along, 1);
        let rows = whole(outward, 2);
        Self {
            grid: Grid { shape: surroundings.shape, order: 1, columns: edge + whole(along, 2), rows },
            edge,
            scale: scale_for(spacing / surroundings.refinement, rows, HEIGHT, (HEIGHT, 0.0)),
        }
    }

    pub fn draft(&self) -> Draft {
        let Grid { columns, rows, .. } = self.grid;
        let edge = self.edge;
        let position = |[column, row]: Index| {
            let x = if column < edge {
                -stretch((edge - column) as f64 / edge as f64, EDGE_SCALE, RUN_IN, 0.0)
            } else {
                stretch((column - edge) as f64 / (columns - edge) as f64, EDGE_SCALE, 1.0, 0.0)
            };
            [x, stretch(row as f64 / rows as f64, self.scale, HEIGHT, 0.0), 0.0]
        };
        self.grid.draft(
            |index| index,
            position,
            |point| point,
            [
                ("wall", &|[column, row]| row == 0 && column >= edge),
                ("symmetry", &|[column, row]| row == 0 && column <= edge),
                ("inflow", &|[column, _]| column == 0),
                ("outflow", &|[column, _]| column == columns),
                ("farfield", &|[_, row]| row == rows),
            ],
        )
    }
}
