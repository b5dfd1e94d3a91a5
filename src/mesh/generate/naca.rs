//! The `naca` generator: a C-grid around an airfoil whose chord runs from (0, 0) to (1, 0).
//!
//! The grid stands upright on the line into which a [`Section`] opens, and squaring wraps it back with its angles
//! unchanged.

use schurflow_kernels::shape::Point;

use super::grid::{Grid, Index};
use super::section::Section;
use super::{FARFIELD, Surroundings, scale_for, stretch, whole};
use crate::mesh::connect::Draft;

/// Cells around the section and out to the default far field.
const CELLS: [f64; 2] = [36.0, 17.0];

/// Cells along the wake to the default far field, for each one around the section.
const WAKE_SHARE: f64 = 14.0 / 36.0;

/// The spacing of stations at the leading and the trailing edge, relative to their mean.
const EDGE_SPACING: [f64; 2] = [0.12, 0.03];

/// How far stations are drawn towards the trailing edge, whose corner needs the finest cells.
const TAILWARD: f64 = 0.35;

/// The `scale` and `bias` of [`stretch`] away from the wall, and along the wake, in the opened plane.
const OUTWARD: (f64, f64) = (0.01, 0.15);
const DOWNSTREAM: (f64, f64) = (0.008, 0.15);

/// The height in the opened plane above which grid lines fan out, so that the fine spacing at the edges does
/// not reach the far field as slivers.
const FAN: f64 = 0.1;

pub(in crate::mesh) struct Naca {
    pub grid: Grid,
    section: Box<dyn Section>,
    /// Cells along one side of the section.
    side: usize,
    /// How far the opened grid reaches, along its base and upwards.
    reach: f64,
    /// The `scale` of [`stretch`] away from the section.
    wall_scale: f64,
}

impl Naca {
    /// `spacing` is the height of the first cell at the trailing edge, before any refinement.
    pub(super) fn new(surroundings: Surroundings, section: Box<dyn Section>, spacing: Option<f64>) -> Self {
        let Surroundings { shape, order, farfield, refinement, .. } = surroundings;
        let [reach, usual] = [farfield, FARFIELD].map(|distance| (distance + 1.0).sqrt());
        // Squaring magnifies heights by twice the distance from the origin of the opened plane.
        let first_height = spacing.map(|spacing| spacing / (2.0 * section.opened(1.0)[0]));
        // Rows grow at the usual rate, so a thinner first row means more of them.
        let usual_height = stretch(1.0 / CELLS[1], OUTWARD.0, usual, OUTWARD.1);
        let thinning = first_height.map_or(1.0, |height| (height / usual_height).min(1.0));
        let growth = |scale: f64, usual_scale: f64| (reach / scale).ln() / (usual / usual_scale).ln();
        let rows = CELLS[1] * growth(thinning * OUTWARD.0, OUTWARD.0);
        let [around, outward] = surroundings.counts([CELLS[0], rows]);
        let side = whole(around / 2.0, 4);
        let wake = whole(around * WAKE_SHARE * growth(DOWNSTREAM.0, DOWNSTREAM.0), 2);
        let grid = Grid { shape, order, columns: 2 * (side + wake), rows: whole(outward, 3) };
        let wall_scale = first_height
            .map_or(OUTWARD.0, |height| scale_for(height, whole(outward / refinement, 3), reach, OUTWARD));
        Self { grid, section, side, reach, wall_scale }
    }

    pub fn draft(&self) -> Draft {
        let Grid { columns, rows, .. } = self.grid;
        let wake = columns / 2 - self.side;
        let width = self.section.opened(self.reach)[0];
        let parameters = |[column, row]: Index| {
            let station = self.station(column);
            // The wake widens downstream, and so do the cells in it.
            let scale = self.wall_scale * station.powi(2).max(1.0);
            let height = stretch(row as f64 / rows as f64, scale, self.reach, OUTWARD.1);
            let fanned = |height: f64| height * height / (height + FAN);
            let even = width * (2.0 * column as f64 / columns as f64 - 1.0);
            [station, (even - self.section.opened(station)[0]) * fanned(height) / fanned(self.reach), height]
        };
        let focus = self.section.focus();
        let wrap = |[station, lean, height]: Point| {
            let base = self.section.opened(station);
            let (a, b) = (base[0] + lean, base[1] * (1.0 - height / self.reach) + height);
            [focus[0] + a * a - b * b, focus[1] + 2.0 * a * b, 0.0]
        };
        self.grid.draft(
            |[column, row]| [if row == 0 && column <= wake { columns - column } else { column }, row],
            parameters,
            wrap,
            [
                ("wall", &|[column, row]| row == 0 && (wake..=columns - wake).contains(&column)),
                ("farfield", &|[column, row]| row == rows || column.is_multiple_of(columns)),
            ],
        )
    }

    fn station(&self, column: usize) -> f64 {
        let half = self.grid.columns / 2;
        let (steps, sign) = (column.abs_diff(half), if column < half { -1.0 } else { 1.0 });
        if steps >= self.side {
            let fraction = (steps - self.side) as f64 / (half - self.side) as f64;
            return sign * (1.0 + stretch(fraction, DOWNSTREAM.0, self.reach - 1.0, DOWNSTREAM.1));
        }
        let spaced = |steps: usize| {
            let even = steps as f64 / self.side as f64;
            let (t, [nose, tail]) = (even + TAILWARD * even * (1.0 - even), EDGE_SPACING);
            t * t * (3.0 - 2.0 * t) + t * (1.0 - t) * (nose * (1.0 - t) - tail * t)
        };
        let [before, here, after] = [steps.saturating_sub(1), steps, steps + 1].map(spaced);
        // The vertex that is nearest to a corner moves there.
        let is_nearest = |&corner: &f64| steps > 0 && (before + here..here + after).contains(&(2.0 * corner));
        sign * self.section.corner().filter(is_nearest).unwrap_or(here)
    }
}
