//! The report's charts of the CSV files.

use std::path::Path;

use quick_xml::escape::escape;

use super::chart::{self, Curve, Style};
use crate::Result;
use crate::output::disk::folder::{HISTORY, PROBES, STEADY_START, SURFACE};
use crate::output::disk::table::Columns;

/// More lines than this cannot be told apart.
const MOST_SERIES: usize = 6;

/// A chart's title, the columns that it draws (whole names, or the part after a boundary or probe), and how.
pub(super) type Chart = (&'static str, &'static [&'static str], Style);

const HISTORY_CHARTS: [Chart; 11] = [
    ("Drag coefficient", &["cd"], Style::Settling),
    ("Lift coefficient", &["cl"], Style::Settling),
    ("Moment coefficient", &["cm"], Style::Settling),
    ("Mass flow out of the fluid", &["mass_flow"], Style::Settling),
    ("Heat flow out of the fluid", &["heat_flow"], Style::Settling),
    ("Kinetic energy", &["kinetic_energy"], Style::Lines),
    ("Enstrophy", &["enstrophy"], Style::Lines),
    ("Residual", &["residual"], Style::Logarithmic),
    ("Iterations per step", &["newton_iterations", "linear_iterations", "jacobian_builds"], Style::Lines),
    ("Step size", &["step_size"], Style::Lines),
    ("Error estimate", &["error_estimate"], Style::Logarithmic),
];
const START_CHARTS: [Chart; 1] = [("Residual of the steady start", &["residual"], Style::Logarithmic)];
const PROBE_CHARTS: [Chart; 2] = [
    ("Velocity along x at probes", &["velocity_x"], Style::Lines),
    ("Pressure at probes", &["pressure"], Style::Lines),
];
const SURFACE_CHARTS: [Chart; 3] = [
    ("Surface pressure coefficient", &["cp"], Style::Dots),
    ("Skin friction coefficient", &["cf"], Style::Dots),
    ("Heat flux into the walls", &["heat_flux"], Style::Dots),
];

pub(super) fn charts(folder: &Path) -> Result<String> {
    let files: [(&str, &[Chart]); 4] = [
        (HISTORY, &HISTORY_CHARTS),
        (STEADY_START, &START_CHARTS),
        (SURFACE, &SURFACE_CHARTS),
        (PROBES, &PROBE_CHARTS),
    ];
    let mut figures = String::new();
    for (file, charts) in files {
        let axes = ["x", "time", "step"];
        let wanted = |name: &str| axes.contains(&name) || charts.iter().any(|chart| draws(chart, name));
        let columns = Columns::read(&folder.join(file), wanted)?;
        // Time stands still in a steady run.
        let moves =
            |axis: &&str| columns.get(axis).is_some_and(|values| values.iter().any(|&value| value != 0.0));
        if let Some(axis) = axes.into_iter().find(moves) {
            figures.extend(charts.iter().filter_map(|chart| figure(chart, axis, &columns)));
        }
    }
    Ok(if figures.is_empty() { figures } else { format!("<div class=\"figures\">\n{figures}</div>") })
}

fn draws((_, quantities, _): &Chart, column: &str) -> bool {
    column.rsplit('.').next().is_some_and(|quantity| quantities.contains(&quantity))
}

pub(super) fn figure(chart: &Chart, axis: &str, columns: &Columns) -> Option<String> {
    let across = columns.get(axis)?;
    let chosen = columns.0.iter().filter(|(name, _)| name != axis && draws(chart, name)).take(MOST_SERIES);
    let (names, series): (Vec<&String>, Vec<Curve>) = chosen
        .map(|(name, values)| (name, across.iter().copied().zip(values.iter().copied()).collect()))
        .unzip();
    let key = |(index, name): (usize, &&String)| {
        format!("<span style=\"color:{}\">{}</span>", chart::colour(index), escape(*name))
    };
    let legend: String = names.iter().enumerate().map(key).collect();
    Some(format!(
        "<figure><figcaption>{}{legend}</figcaption>{}</figure>\n",
        chart.0,
        chart::draw(axis, &series, chart.2)?
    ))
}
