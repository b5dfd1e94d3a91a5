//! The `naca` generator: a C-grid around a four-digit section whose chord runs from (0, 0) to (1, 0).
//!
//! The square root about the focus of the nose opens the section and its wake into a nearly flat line. The
//! grid stands upright on that line, and squaring wraps it back with its angles unchanged.
//!
//! A place on the line is given by its `station`: the square root of `x`, negative on the lower side.

use std::f64::consts::{PI, TAU};

use schurflow_kernels::shape::Point;

use super::grid::{Grid, Index};
use super::{FARFIELD, Surroundings, stretch, whole};
use crate::error::{Error, Result};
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

/// Half the thickness over `5 t`, as multiples of √x, x, x², x³ and x⁴. The last closes the trailing edge.
const THICKNESS: [f64; 5] = [0.2969, -0.1260, -0.3516, 0.2843, -0.1036];

pub(in crate::mesh) struct Naca {
    pub grid: Grid,
    section: Section,
    /// Cells along one side of the section.
    side: usize,
    /// How far the opened grid reaches, along its base and upwards.
    reach: f64,
}

/// In chords.
struct Section {
    camber: f64,
    /// Where the camber is greatest.
    crest: f64,
    thickness: f64,
}

impl Naca {
    pub(super) fn new(surroundings: Surroundings, profile: &str) -> Result<Self> {
        let Surroundings { shape, order, farfield, .. } = surroundings;
        let [reach, usual] = [farfield, FARFIELD].map(|distance| (distance + 1.0).sqrt());
        let growth = |scale: f64| (reach / scale).ln() / (usual / scale).ln();
        let [around, outward] = surroundings.counts([CELLS[0], CELLS[1] * growth(OUTWARD.0)]);
        let (side, wake) = (whole(around / 2.0, 4), whole(around * WAKE_SHARE * growth(DOWNSTREAM.0), 2));
        let grid = Grid { shape, order, columns: 2 * (side + wake), rows: whole(outward, 3) };
        Ok(Self { grid, section: Section::new(profile)?, side, reach })
    }

    pub fn draft(&self) -> Draft {
        let Grid { columns, rows, .. } = self.grid;
        let wake = columns / 2 - self.side;
        let width = self.section.opened(self.reach)[0];
        let parameters = |[column, row]: Index| {
            let station = self.station(column);
            // The wake widens downstream, and so do the cells in it.
            let scale = OUTWARD.0 * station.powi(2).max(1.0);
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
        // The surface has a slight corner at the crest, so the nearest vertex moves there.
        let crest = self.section.crest.sqrt();
        let [before, here, after] = [steps.saturating_sub(1), steps, steps + 1].map(spaced);
        let nearest = steps > 0 && (before + here..here + after).contains(&(2.0 * crest));
        sign * if self.section.camber > 0.0 && nearest { crest } else { here }
    }
}

impl Section {
    fn new(profile: &str) -> Result<Self> {
        let digits: Vec<f64> = profile.chars().map_while(|digit| digit.to_digit(10)).map(f64::from).collect();
        match digits[..] {
            [camber, crest, tens, units] if tens + units > 0.0 && (camber == 0.0 || crest > 0.0) => {
                Ok(Self { camber: camber / 100.0, crest: crest / 10.0, thickness: (10.0 * tens + units) / 100.0 })
            }
            _ => Err(Error::input(format!("mesh.profile \"{profile}\" is not a four-digit section")).with_help(
                "give the camber in percent, its position in tenths (above 0 with camber) and the thickness in \
                 percent (above 0), as in \"2412\"",
            )),
        }
    }

    /// The height and the slope of the camber line.
    fn camber_line(&self, x: f64) -> (f64, f64) {
        let run = if x < self.crest { self.crest } else { 1.0 - self.crest };
        let offset = (x - self.crest) / run;
        (self.camber * (1.0 - offset * offset), -2.0 * self.camber * offset / run)
    }

    /// The point of the surface, or of the line behind it, at a station.
    fn outline(&self, station: f64) -> [f64; 2] {
        let x = station * station;
        if x >= 1.0 {
            return [x, 0.0];
        }
        let powers = THICKNESS[1..].iter().rev().fold(0.0, |sum, coefficient| (sum + coefficient) * x);
        let half = 5.0 * self.thickness * (THICKNESS[0] * station + powers * station.signum());
        let (height, slope) = self.camber_line(x);
        let secant = slope.hypot(1.0);
        [x - half * slope / secant, height + half / secant]
    }

    /// Half the nose's radius behind the leading edge, on the camber line.
    fn focus(&self) -> [f64; 2] {
        let x = (5.0 * self.thickness * THICKNESS[0]).powi(2) / 4.0;
        let x = x.min(0.25) / self.camber_line(0.0).1.hypot(1.0);
        [x, self.camber_line(x).0]
    }

    /// The square root of the outline about the focus, on the branch that is continuous along it.
    fn opened(&self, station: f64) -> [f64; 2] {
        let (point, focus) = (self.outline(station), self.focus());
        let (x, y) = (point[0] - focus[0], point[1] - focus[1]);
        // Angles are measured from the nose's own direction, which parts the upper side from the lower.
        let nose = PI + focus[1].atan2(focus[0]);
        let turn = station.signum() * (nose - y.atan2(x));
        let turn = (turn + 0.5).rem_euclid(TAU) - 0.5;
        let (root, angle) = (x.hypot(y).sqrt(), (nose - station.signum() * turn) / 2.0);
        [root * angle.cos(), root * angle.sin()]
    }
}
