//! The NACA four-digit sections, with a closed trailing edge.

use std::f64::consts::{PI, TAU};

use super::section::Section;
use crate::error::{Error, Result};

/// Half the thickness over `5 t`, as multiples of √x, x, x², x³ and x⁴. The last closes the trailing edge.
const THICKNESS: [f64; 5] = [0.2969, -0.1260, -0.3516, 0.2843, -0.1036];

/// In chords.
pub(super) struct FourDigit {
    camber: f64,
    /// Where the camber is greatest.
    crest: f64,
    thickness: f64,
}

impl FourDigit {
    pub fn new(profile: &str) -> Result<Self> {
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
}

impl Section for FourDigit {
    /// The surface has a slight corner at the crest.
    fn corner(&self) -> Option<f64> {
        (self.camber > 0.0).then(|| self.crest.sqrt())
    }

    fn focus(&self) -> [f64; 2] {
        let x = (5.0 * self.thickness * THICKNESS[0]).powi(2) / 4.0;
        let x = x.min(0.25) / self.camber_line(0.0).1.hypot(1.0);
        [x, self.camber_line(x).0]
    }

    fn opened(&self, station: f64) -> [f64; 2] {
        let point = self.outline(station);
        let focus = self.focus();
        let x = point[0] - focus[0];
        let y = point[1] - focus[1];
        // Angles are measured from the nose's own direction, which parts the upper side from the lower.
        let nose = PI + focus[1].atan2(focus[0]);
        let turn = station.signum() * (nose - y.atan2(x));
        let turn = (turn + 0.5).rem_euclid(TAU) - 0.5;
        let root = x.hypot(y).sqrt();
        let angle = (nose - station.signum() * turn) / 2.0;
        [root * angle.cos(), root * angle.sin()]
    }
}
