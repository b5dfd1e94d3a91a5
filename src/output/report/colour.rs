//! Turning sampled values into PNG images.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::picture::Raster;

type Colour = [u8; 3];

/// Lightness rises evenly along this ramp, so it reads the same in grey.
const RISING: [Colour; 5] = [[38, 18, 82], [48, 82, 146], [28, 146, 146], [118, 202, 94], [252, 234, 70]];
const SIGNED: [Colour; 5] = [[24, 62, 140], [108, 162, 214], [246, 246, 244], [232, 140, 108], [150, 22, 38]];
const NO_FLUID: Colour = [128, 132, 138];

/// A ramp of colours laid over a range of values.
pub(super) struct Scale {
    ramp: [Colour; 5],
    pub range: [f64; 2],
    /// The least and the greatest value, which may lie outside the range.
    pub extremes: [f64; 2],
}

impl Scale {
    /// Covers all but the most extreme pixels, which would otherwise wash out the rest. A signed scale has
    /// zero in the middle.
    pub fn fit(values: impl Iterator<Item = f64>, signed: bool) -> Self {
        let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
        values.sort_unstable_by(f64::total_cmp);
        let at =
            |fraction: f64| values.get((fraction * values.len() as f64) as usize).copied().unwrap_or(0.0);
        let low = at(0.002);
        let high = at(0.998);
        let reach = low.abs().max(high.abs());
        let extremes = [at(0.0), values.last().copied().unwrap_or(0.0)];
        match signed {
            true => Self { ramp: SIGNED, range: [-reach, reach], extremes },
            false => Self { ramp: RISING, range: [low, high], extremes },
        }
    }

    /// Whether values lie below the range, and whether above, by more than the eye could tell.
    pub fn is_clipped(&self) -> [bool; 2] {
        let [low, high] = self.range;
        let slack = 0.01 * (high - low) + 1e-9 * (1.0 + high.abs());
        [self.extremes[0] < low - slack, self.extremes[1] > high + slack]
    }

    pub fn colour(&self, value: f64) -> Colour {
        let [low, high] = self.range;
        // A uniform field gets one colour, not a map of its rounding errors.
        let varies = high - low > 1e-9 * (1.0 + high.abs());
        let place = if varies { 4.0 * ((value - low) / (high - low)).clamp(0.0, 1.0) } else { 2.0 };
        let stop = (place as usize).min(3);
        let (from, to) = (self.ramp[stop].map(f64::from), self.ramp[stop + 1].map(f64::from));
        std::array::from_fn(|i| (from[i] + (place - stop as f64) * (to[i] - from[i])).round() as u8)
    }

    pub fn css_gradient(&self) -> String {
        let stops = self.ramp.map(|[red, green, blue]| format!("rgb({red},{green},{blue})"));
        format!("linear-gradient(to right,{})", stops.join(","))
    }
}

/// A `data:` address of a PNG image, given the colour of each fluid pixel by its number.
pub(super) fn image(raster: &Raster, colour: impl Fn(usize) -> Option<Colour>) -> String {
    let pixels: Vec<u8> =
        (0..raster.pixels.len()).flat_map(|index| colour(index).unwrap_or(NO_FLUID)).collect();
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, raster.width as u32, raster.height as u32);
    encoder.set_color(png::ColorType::Rgb);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels));
    written.expect("the pixels match the image's size, and memory takes any bytes");
    format!("data:image/png;base64,{}", BASE64_STANDARD.encode(bytes))
}
