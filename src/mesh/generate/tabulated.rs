//! An airfoil that is given by its ordinates.

use std::f64::consts::{PI, TAU};

use schurflow_kernels::shape::Point;

use super::section::Section;
use super::spline::Spline;
use crate::error::{Error, Result};
use crate::mesh::vector::{Bounds, along, cross, distance, dot, length, mean, minus, show};

/// The thickest trailing edge that is closed, in chords.
const BLUNTEST: f64 = 0.01;

/// A chord this near to 1 is meant to be 1, and the ordinates stay as they are.
const UNIT_CHORD: f64 = 0.02;

/// The spline is drawn in the opened plane, where the nose is no more curved than the rest.
pub(super) struct Tabulated {
    focus: Point,
    trailing_edge: Point,
    surface: Spline,
}

impl Tabulated {
    /// The points go once round the section, from the trailing edge and back to it.
    pub fn new(mut points: Vec<Point>) -> Result<Self> {
        points.dedup();
        if points.len() < 7 {
            return Err(Error::input(format!("{} points are too few for an airfoil", points.len())));
        }
        normalise(&mut points);
        let trailing_edge = mean([points[0], points[points.len() - 1]]);
        let reach = |index: &usize| distance(points[*index], trailing_edge);
        let nose = (1..points.len() - 1).max_by(|a, b| reach(a).total_cmp(&reach(b))).unwrap_or(1);
        close(&mut points, nose, trailing_edge)?;
        let focus = mean([points[nose], circumcentre([points[nose - 1], points[nose], points[nose + 1]])]);
        let opened = open(&points, focus);
        let ascends = |pair: &[[f64; 2]]| pair[0][0] < pair[1][0];
        if let Some(fold) = opened.windows(2).position(|pair| !ascends(pair)) {
            let place = show(&points[points.len() - 1 - fold][..2]);
            return Err(Error::input(format!("the outline doubles back near {place}")).with_help(
                "check the order of the points there; a section with a cove or a slot needs a mesh file",
            ));
        }
        Ok(Self { focus, trailing_edge, surface: Spline::through(opened) })
    }

    /// The opened line behind the upper side.
    fn wake(&self, station: f64) -> [f64; 2] {
        let [x, y, _] = minus(self.trailing_edge, self.focus);
        let x = x + station * station - 1.0;
        square_root(x.hypot(y), y.atan2(x))
    }
}

impl Section for Tabulated {
    fn focus(&self) -> [f64; 2] {
        [self.focus[0], self.focus[1]]
    }

    fn opened(&self, station: f64) -> [f64; 2] {
        if station.abs() >= 1.0 {
            return self.wake(station).map(|part| part * station.signum());
        }
        let abscissa = station * self.wake(1.0)[0];
        [abscissa, self.surface.at(abscissa)]
    }
}

/// Puts the upper side first, and brings ordinates in percent or in a unit of length to a chord of 1.
fn normalise(points: &mut [Point]) {
    let swept = |pair: &[Point]| cross(minus(pair[0], points[0]), minus(pair[1], points[0]))[2];
    if points.windows(2).map(swept).sum::<f64>() < 0.0 {
        points.reverse();
    }
    let bounds = Bounds::of(&*points);
    let chord = bounds.extent()[0];
    if (chord - 1.0).abs() > UNIT_CHORD || bounds.lower[0].abs() > UNIT_CHORD {
        points.iter_mut().for_each(|[x, y, _]| (*x, *y) = ((*x - bounds.lower[0]) / chord, *y / chord));
    }
}

/// Draws both sides to the middle of a blunt trailing edge, by the fourth power of the distance from the nose.
fn close(points: &mut [Point], nose: usize, trailing_edge: Point) -> Result<()> {
    let ends = [points[0], points[points.len() - 1]];
    if !ends.iter().all(|end| end[0] > 1.0 - 2.0 * UNIT_CHORD) {
        return Err(Error::input("the points do not start and end at the trailing edge").with_help(
            "list them from the trailing edge round the nose and back, or in Lednicer's format with its counts",
        ));
    }
    let gap = distance(ends[0], ends[1]);
    if gap > BLUNTEST {
        return Err(Error::input(format!("the trailing edge is open by {:.1}% of the chord", 100.0 * gap))
            .with_help("the generator closes up to 1%; a blunter section needs a mesh file"));
    }
    let front = points[nose][0];
    for (index, point) in points.iter_mut().enumerate() {
        let end = ends[usize::from(index > nose)];
        *point = along(*point, ((point[0] - front) / (end[0] - front)).powi(4), minus(trailing_edge, end));
    }
    Ok(())
}

fn circumcentre([a, b, c]: [Point; 3]) -> Point {
    let first = minus(a, b);
    let second = minus(c, b);
    let normal = cross(first, second);
    let weighted = along(second.map(|x| x * dot(first, first)), -dot(second, second), first);
    along(b, 0.5 / dot(normal, normal), cross(weighted, normal))
}

/// The square roots of the points about the focus, from the end of the lower side to the end of the upper.
fn open(points: &[Point], focus: Point) -> Vec<[f64; 2]> {
    let mut angle = TAU;
    let root = |&point: &Point| {
        let arm = minus(point, focus);
        angle += (arm[1].atan2(arm[0]) - angle + PI).rem_euclid(TAU) - PI;
        square_root(length(arm), angle)
    };
    points.iter().rev().map(root).collect()
}

fn square_root(modulus: f64, angle: f64) -> [f64; 2] {
    [modulus.sqrt() * (angle / 2.0).cos(), modulus.sqrt() * (angle / 2.0).sin()]
}
