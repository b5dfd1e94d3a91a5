//! One offline HTML page about a run, made from whichever of its files exist.

mod chart;
mod colour;
mod flow;
mod histories;
mod picture;
mod scan;

use std::fs;
use std::path::{Path, PathBuf};

use quick_xml::escape::escape;
use serde_json::Value;

pub(super) use self::scan::plot_scan;
use super::checkpoint::Checkpoint;
use super::disk::files::{cannot_read, write_whole};
use super::disk::folder::{CASE, REPORT, SUMMARY};
use super::phases;
use crate::text::rounded;
use crate::{Error, Result};

const FORCES: &str = "cd cl cm cd_pressure cd_friction mean_cd mean_cl rms_cl strouhal periods";
const FLOWS: &str = "mass_flow heat_flow energy_flow";

/// Writes `report.html` in a run's folder, and returns its path. The run need not have ended.
pub(crate) fn report(folder: &Path) -> Result<PathBuf> {
    let Some(case) = super::disk::folder::resolved_case(folder) else {
        return Err(Error::input(format!(
            "{} holds no run: it has no {CASE} that a run wrote",
            folder.display()
        ))
        .with_help("give the output folder of `schurflow run`"));
    };
    let path = folder.join(SUMMARY);
    let summary: Value = match fs::read(&path) {
        Ok(bytes) => serde_json::from_slice(&bytes).map_err(|cause| cannot_read(&path, cause))?,
        Err(_) => Value::Null,
    };
    let pictures =
        Checkpoint::newest_in(folder)?.map(|checkpoint| flow::pictures(folder, checkpoint)).transpose()?;
    let sections = [
        ("Warnings", warnings(&summary)),
        ("Summary", overview(&summary)),
        ("Forces", by_boundary(&summary["forces"], FORCES)),
        ("Flows out of the fluid", by_boundary(&summary["boundaries"], FLOWS)),
        ("Flow", pictures.unwrap_or_default()),
        ("Histories", histories::charts(folder)?),
        ("Time by phase", time_by_phase(&summary)),
        ("Settings", format!("<pre>{}</pre>", escape(&case))),
    ];
    let whole = std::path::absolute(folder).unwrap_or_else(|_| folder.to_owned());
    let path = folder.join(REPORT);
    write_page(&path, &whole.file_name().unwrap_or_default().to_string_lossy(), &sections)?;
    Ok(path)
}

/// The title is text, and each section a heading with its HTML. Empty sections are left out.
fn write_page(path: &Path, title: &str, sections: &[(&str, String)]) -> Result<()> {
    let title = escape(title);
    write_whole(path, |page| {
        writeln!(page, "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">")?;
        writeln!(page, r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#)?;
        writeln!(page, "<title>schurflow: {title}</title>\n<style>\n{}</style>", include_str!("style.css"))?;
        writeln!(page, "</head>\n<body>\n<h1>schurflow: {title}</h1>")?;
        for (heading, content) in sections.iter().filter(|(_, content)| !content.is_empty()) {
            writeln!(page, "<section>\n<h2>{heading}</h2>\n{content}\n</section>")?;
        }
        writeln!(page, "</body>\n</html>")
    })
}

fn warnings(summary: &Value) -> String {
    let list = summary["warnings"].as_array().into_iter().flatten();
    list.map(|warning| format!("<pre class=\"reason\">{}</pre>\n", show(warning))).collect()
}

fn overview(summary: &Value) -> String {
    if summary.is_null() {
        return "<p>This run has no summary: it is still going, or it was killed.</p>".into();
    }
    let fact = |name: &str, value: String| format!("<div><dt>{name}</dt><dd>{value}</dd></div>");
    let keys = "status time steps elements unknowns ranks threads newton_iterations linear_iterations jacobian_builds";
    let mut facts: String =
        keys.split(' ').map(|key| fact(&key.replace('_', " "), show(&summary[key]))).collect();
    facts += &fact("wall time", phases::duration(summary["seconds"]["total"].as_f64().unwrap_or(0.0)));
    facts += &fact("peak memory", phases::bytes(summary["peak_memory_bytes"].as_u64().unwrap_or(0)));
    let reason = summary.get("reason").map(|reason| format!("<pre class=\"reason\">{}</pre>", show(reason)));
    format!("{}<dl>{facts}</dl>\n<p>{}</p>", reason.unwrap_or_default(), show(&summary["solver"]))
}

/// A table of those of the keys that any boundary has.
fn by_boundary(boundaries: &Value, keys: &str) -> String {
    let Some(walls) = boundaries.as_object().filter(|walls| !walls.is_empty()) else {
        return String::new();
    };
    let keys = keys.split(' ');
    let keys: Vec<&str> = keys.filter(|key| walls.values().any(|forces| !forces[key].is_null())).collect();
    let mut table: String = keys.iter().map(|key| format!("<th>{key}</th>")).collect();
    for (wall, forces) in walls {
        table += &format!("</tr>\n<tr><th>{}</th>", escape(wall));
        table.extend(keys.iter().map(|key| format!("<td>{}</td>", show(&forces[key]))));
    }
    format!("<table><tr><th>boundary</th>{table}</tr></table>")
}

fn time_by_phase(summary: &Value) -> String {
    let Ok(seconds) = serde_json::from_value(summary["seconds"].clone()) else { return String::new() };
    let row = |row: &phases::PhaseTime| {
        let name = escape(row.name);
        let class = if row.within_solve { "phase" } else { "" };
        let seconds = row.seconds;
        let percent = row.percent;
        format!(
            "<tr class=\"{class}\"><th>{name}</th><td>{seconds:.3} s</td><td>{percent:.1}%</td>\
             <td class=\"bar\"><div style=\"width:{percent:.1}%\"></div></td></tr>\n"
        )
    };
    format!("<table>{}</table>", phases::rows(&seconds).iter().map(row).collect::<String>())
}

/// A JSON value as HTML text.
fn show(value: &Value) -> String {
    match value {
        Value::String(text) => escape(text).into_owned(),
        Value::Number(count) if count.is_u64() => count.to_string(),
        _ => value.as_f64().map_or("–".into(), |number| rounded(number, 6)),
    }
}
