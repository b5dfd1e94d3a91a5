//! Values that look as if they were in SI units, where the case wants those of the free stream.

use schurflow_runtime::World;

use super::advice::UNITS;
use super::extremes::Extremes;
use super::sites::Sites;
use crate::case::{Flow, FormulaSetting};
use crate::formula::Written;

/// A value is suspect when it is this many times larger or smaller than any in the free stream.
pub(super) const SUSPECT_FACTOR: f64 = 10.0;

/// Pressures in pascals near that of the atmosphere. At Mach numbers near 0.003, `p_inf` is among them.
const ATMOSPHERIC: std::ops::Range<f64> = 5e4..2e5;

/// No flow's pressure differs from `p_inf` by this many dynamic pressures unless it was meant to.
const LARGEST_GAUGE_PRESSURE: f64 = 1e3;

/// Collective.
pub(super) fn review(world: &World, sites: &Sites) {
    let flow = &sites.case.flow;
    let warn = |key: &str, text: String| {
        let text = || format!("{key} {text}; values are in units of the free stream, not in SI units");
        sites.part.warnings.raise(&format!("{UNITS} of {key}"), text);
    };
    for setting in sites.case.formula_settings() {
        let suspect = match setting.name() {
            "pressure" | "total_pressure" => suspect_pressure,
            "temperature" | "total_temperature" => suspect_temperature,
            "density" => suspect_density,
            "velocity" => suspect_speed,
            _ => continue,
        };
        if let Some(text) = suspect(flow, &setting, magnitudes(world, sites, &setting)) {
            warn(&setting.key, text);
        }
    }
    if flow.sutherland_ratio > 5.0 * SUSPECT_FACTOR {
        warn("flow.sutherland_ratio", format!("is {} free-stream temperatures", flow.sutherland_ratio));
    }
}

/// Collective. The least and the greatest magnitude of a setting, anywhere and at any time.
fn magnitudes(world: &World, sites: &Sites, setting: &FormulaSetting) -> Extremes {
    let magnitude = |position, time| {
        setting.components.iter().fold(0.0, |norm, component| component.eval(position, time).hypot(norm))
    };
    let at_time =
        |time| sites.positions(setting, time).into_iter().map(move |position| magnitude(position, time));
    let times = sites.times(setting.depends_on_time() && setting.section() != "initial");
    Extremes::over_ranks(world, times.into_iter().flat_map(at_time))
}

/// The value nearest to `low..high`, if all values are far outside it. A blast or a hot spot leaves some inside.
fn far_from(range: Extremes, low: f64, high: f64) -> Option<f64> {
    if range.least > SUSPECT_FACTOR * high {
        Some(range.least)
    } else {
        (range.greatest < low / SUSPECT_FACTOR).then_some(range.greatest)
    }
}

/// The free stream's total temperature.
pub(super) fn stagnation_temperature(flow: &Flow) -> f64 {
    1.0 + (flow.gamma - 1.0) / 2.0 * flow.mach * flow.mach
}

fn suspect_pressure(flow: &Flow, setting: &FormulaSetting, range: Extremes) -> Option<String> {
    let p_inf = flow.free_stream_pressure();
    // Whoever writes `p_inf` knows the unit.
    if matches!(setting.components[0].written(), Written::Text(text) if text.contains("p_inf")) {
        return None;
    }
    let stagnation = p_inf * stagnation_temperature(flow).powf(flow.gamma / (flow.gamma - 1.0));
    let is_atmospheric =
        ATMOSPHERIC.contains(&range.least) && (range.least - p_inf).abs() > LARGEST_GAUGE_PRESSURE;
    let pressure = far_from(range, p_inf, stagnation).or(is_atmospheric.then_some(range.least))?;
    Some(format!(
        "is {}, which is {} times p_inf = {}: write it as a formula of p_inf",
        pressure as f32,
        (pressure / p_inf) as f32,
        p_inf as f32
    ))
}

fn suspect_temperature(flow: &Flow, _: &FormulaSetting, range: Extremes) -> Option<String> {
    let temperature = far_from(range, 1.0, stagnation_temperature(flow))?;
    Some(format!("is {} times the free stream's temperature: divide it by that", temperature as f32))
}

fn suspect_density(_: &Flow, _: &FormulaSetting, range: Extremes) -> Option<String> {
    let density = far_from(range, 1.0, 1.0)?;
    Some(format!("is {} times the free stream's density: divide it by that", density as f32))
}

fn suspect_speed(flow: &Flow, _: &FormulaSetting, range: Extremes) -> Option<String> {
    let speed = range.greatest;
    (speed >= SUSPECT_FACTOR).then(|| {
        let mach = (speed * flow.mach) as f32;
        format!(
            "reaches {} times the free stream's speed, which is Mach {mach}: divide it by that",
            speed as f32
        )
    })
}
