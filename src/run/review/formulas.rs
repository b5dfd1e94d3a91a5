//! Finds the first time at which a formula of a boundary, a source or the motion gives no usable value.

use schurflow_kernels::shape::Point;
use schurflow_runtime::World;

use super::TimeSpan;
use super::sites::Sites;
use crate::case::FormulaSetting;
use crate::mesh::show;
use crate::output::team;
use crate::{Error, Result};

/// Enough to give the time of a fault to single precision.
const BISECTIONS: usize = 30;

/// A value that a setting cannot have.
struct Fault {
    time: f64,
    position: Point,
    value: f64,
}

/// Collective. Refuses a fault at the start. A later one only gets a warning, since the run may be stopped first.
pub(super) fn review(world: &World, sites: &Sites) -> Result<()> {
    first_fault(world, sites, TimeSpan::instant(0.0))?;
    if let Err(error) = first_fault(world, sites, sites.duration()) {
        sites.part.warnings.raise("formula", || format!("{}, so the run will fail there", error.message()));
    }
    Ok(())
}

/// Collective. The earliest fault within a span of time, as an error. Past the start of the run, only what changes
/// with time is tried.
pub(in crate::run) fn first_fault(world: &World, sites: &Sites, span: TimeSpan) -> Result<()> {
    let moves = sites.case.motion.is_some();
    let changes =
        |setting: &FormulaSetting| setting.depends_on_time() || (moves && setting.depends_on_space());
    let mut settings = sites.case.formula_settings();
    settings.retain(|setting| setting.section() != "initial" && (span.end == 0.0 || changes(setting)));
    // Where the motion fails, the others fail with it; of equal times, the first is taken.
    settings.sort_by_key(|setting| setting.section() != "motion");
    let faults = settings.iter().filter_map(|setting| Some((setting, onset(sites, setting, span)?)));
    let own = faults.min_by(|(_, first), (_, second)| first.time.total_cmp(&second.time));
    let earliest = team::least(world, own.as_ref().map_or(f64::INFINITY, |(_, fault)| fault.time));
    let own = own.filter(|(_, fault)| fault.time == earliest);
    team::agree(world, own.map_or(Ok(()), |(setting, fault)| Err(describe(sites, setting, &fault))))
}

/// The first fault of one setting on this rank.
fn onset(sites: &Sites, setting: &FormulaSetting, span: TimeSpan) -> Option<Fault> {
    let mut sound_time = span.start;
    let mut first = None;
    for time in span.sample_times() {
        first = fault_at(sites, setting, time);
        if first.is_some() {
            break;
        }
        sound_time = time;
    }
    let mut fault = first?;
    for _ in 0..BISECTIONS {
        let middle = (sound_time + fault.time) / 2.0;
        match fault_at(sites, setting, middle) {
            Some(earlier) => fault = earlier,
            None => sound_time = middle,
        }
    }
    Some(fault)
}

fn fault_at(sites: &Sites, setting: &FormulaSetting, time: f64) -> Option<Fault> {
    let is_usable = |value: f64| value.is_finite() && (value > 0.0 || !setting.must_be_positive);
    sites.positions(setting, time).into_iter().find_map(|position| {
        let mut values = setting.components.iter().map(|formula| formula.eval(position, time));
        values.find(|&value| !is_usable(value)).map(|value| Fault { time, position, value })
    })
}

fn describe(sites: &Sites, setting: &FormulaSetting, fault: &Fault) -> Error {
    let mut message =
        if fault.value.is_finite() { "is not positive" } else { "is not a finite number" }.to_owned();
    if setting.depends_on_space() {
        message += &format!(" at {}", show(&fault.position[..sites.part.dimension]));
    }
    if setting.depends_on_time() || fault.time > 0.0 {
        message += &format!(" at t = {}", fault.time as f32);
    }
    let help = "keep the formula within its range at every place and time, as with `max`, `min` or `if`";
    sites.case.error_at(&setting.key, message).with_help(help)
}
