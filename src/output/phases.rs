//! Times and sizes as people read them.

use std::collections::BTreeMap;

/// The parts that a launch's wall time divides into. Every other phase lies within `solve`.
const PARTS: [&str; 3] = ["setup", "solve", "output"];

/// One line of the table of phases.
pub(crate) struct PhaseTime<'a> {
    pub name: &'a str,
    pub seconds: f64,
    /// Of the total.
    pub percent: f64,
    pub within_solve: bool,
}

/// Lays out a summary's `seconds`, with the solver's phases under `solve`, longest first.
pub(crate) fn rows(seconds: &BTreeMap<String, f64>) -> Vec<PhaseTime<'_>> {
    let total = seconds.get("total").copied().unwrap_or(f64::NAN);
    let mut rows: Vec<PhaseTime> = (seconds.iter())
        .map(|(name, &seconds)| {
            let within_solve = name != "total" && !PARTS.contains(&name.as_str());
            PhaseTime { name, seconds, percent: 100.0 * seconds / total, within_solve }
        })
        .collect();
    let place = |row: &PhaseTime| {
        let part = if row.within_solve { "solve" } else { row.name };
        (PARTS.iter().position(|&name| name == part).unwrap_or(PARTS.len()), row.within_solve)
    };
    rows.sort_by(|a, b| place(a).cmp(&place(b)).then(b.seconds.total_cmp(&a.seconds)));
    rows
}

pub(crate) fn duration(seconds: f64) -> String {
    let whole = seconds as u64;
    match whole {
        0..60 => format!("{seconds:.1} s"),
        60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        _ => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

pub(crate) fn bytes(count: u64) -> String {
    match count as f64 {
        count if count < 1e9 => format!("{:.0} MB", count / 1e6),
        count => format!("{:.1} GB", count / 1e9),
    }
}
