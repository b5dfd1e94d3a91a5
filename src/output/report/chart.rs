//! Line charts as inline SVG.

use plotters::prelude::*;

const COLOURS: [RGBColor; 6] = [
    RGBColor(31, 102, 176),
    RGBColor(214, 96, 24),
    RGBColor(32, 140, 84),
    RGBColor(160, 62, 160),
    RGBColor(120, 104, 40),
    RGBColor(90, 90, 90),
];

/// Longer series are thinned to about this many points.
const MOST_POINTS: usize = 2000;

pub(super) type Curve = Vec<(f64, f64)>;

/// How values are drawn.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Lines,
    /// Lines whose first few points, the spike of an impulsive start, may be left out.
    Settling,
    Logarithmic,
    Dots,
    /// Lines with a dot at each point.
    Marked,
}

/// The CSS colour of a chart's series.
pub(super) fn colour(series: usize) -> String {
    let RGBColor(red, green, blue) = COLOURS[series % COLOURS.len()];
    format!("rgb({red},{green},{blue})")
}

/// Nothing if there is no point to draw.
pub(super) fn draw(across: &str, series: &[Curve], style: Style) -> Option<String> {
    let lines: Vec<Vec<(f64, f64)>> = series.iter().map(|series| drawable(series, style)).collect();
    let horizontal = range(lines.iter().flatten().map(|point| point.0), 0.0)?;
    let skipped = |line: &Curve| if style == Style::Settling { line.len() / 25 } else { 0 };
    let vertical = range(lines.iter().flat_map(|line| &line[skipped(line)..]).map(|point| point.1), 0.05)?;
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (560, 320)).into_drawing_area();
        let mut builder = ChartBuilder::on(&area);
        builder.margin(14).x_label_area_size(40).y_label_area_size(72);
        let mut chart = builder.build_cartesian_2d(horizontal, vertical.clone()).ok()?;
        let label = |&value: &f64| {
            if style == Style::Logarithmic { format!("{:.0e}", 10f64.powf(value)) } else { tick(value) }
        };
        (chart.configure_mesh())
            .x_desc(across)
            .x_labels(7)
            .y_labels(7)
            .x_label_formatter(&|&value| tick(value))
            .y_label_formatter(&label)
            .label_style(("sans-serif", 15))
            .max_light_lines(0)
            .bold_line_style(RGBColor(226, 228, 232))
            .draw()
            .ok()?;
        for (mut line, colour) in lines.into_iter().zip(COLOURS.iter().cycle()) {
            // Points off the chart would be drawn along its edge, like a plateau.
            line.drain(
                ..line.iter().rposition(|point| !vertical.contains(&point.1)).map_or(0, |last| last + 1),
            );
            if matches!(style, Style::Dots | Style::Marked) || line.len() == 1 {
                let radius = if style == Style::Marked { 4 } else { 2 };
                chart
                    .draw_series(line.iter().map(|&point| Circle::new(point, radius, colour.filled())))
                    .ok()?;
            }
            if style != Style::Dots && line.len() > 1 {
                chart.draw_series(LineSeries::new(line, colour.stroke_width(2))).ok()?;
            }
        }
    }
    Some(svg)
}

/// Keeps the lowest and highest point of each stretch, so that thinning hides no peak.
fn drawable(points: &[(f64, f64)], style: Style) -> Vec<(f64, f64)> {
    let scaled = points.iter().map(|&(x, y)| (x, if style == Style::Logarithmic { y.log10() } else { y }));
    // The bound also rejects NaN, and keeps the width of a range finite.
    let points: Vec<(f64, f64)> = scaled.filter(|(x, y)| x.abs() < 1e100 && y.abs() < 1e100).collect();
    if points.len() <= MOST_POINTS {
        return points;
    }
    let extremes = |stretch: &[(f64, f64)]| {
        let by_height = |&a: &usize, &b: &usize| stretch[a].1.total_cmp(&stretch[b].1);
        let [low, high] = [(0..stretch.len()).min_by(by_height), (0..stretch.len()).max_by(by_height)];
        [low.min(high), low.max(high)].map(|index| stretch[index.unwrap_or(0)])
    };
    points.chunks(2 * points.len() / MOST_POINTS).flat_map(extremes).collect()
}

fn range(values: impl Iterator<Item = f64> + Clone, margin: f64) -> Option<std::ops::Range<f64>> {
    let low = values.clone().reduce(f64::min)?;
    let high = values.reduce(f64::max)?;
    let flat = high - low <= 1e-6 * high.abs().max(1e-9);
    let margin = if flat { 0.05 * high.abs().max(1e-3) } else { margin * (high - low) };
    Some(low - margin..high + margin)
}

/// A tick's value without the noise of its last digits.
fn tick(value: f64) -> String {
    crate::text::rounded(if value.abs() < 1e-15 { 0.0 } else { value }, 8)
}
