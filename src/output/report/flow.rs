//! The report's pictures: where to look, and what to show.

use std::path::Path;

use schurflow_kernels::shape::Point;

use super::colour::{Scale, image};
use super::picture::Raster;
use crate::Result;
use crate::mesh::Bounds;
use crate::output::checkpoint::Checkpoint;
use crate::output::disk::folder::SURFACE;
use crate::output::disk::table::Columns;
use crate::text::rounded;

/// The names of [`super::picture::Values`], and whether each is coloured by its sign.
const QUANTITIES: [(&str, bool); 3] =
    [("Mach number", false), ("Pressure coefficient", false), ("Vorticity about z", true)];

pub(super) fn pictures(folder: &Path, checkpoint: Checkpoint) -> Result<String> {
    // A first pass finds the view, so that a 3D field is never held whole.
    let mut domain = Bounds::EMPTY;
    checkpoint.field(|cell| {
        domain = cell.nodes.iter().fold(domain, Bounds::with);
        false
    })?;
    let view = view(domain, walls(folder)?);
    let raster =
        Raster::draw(&checkpoint.field(|cell| Bounds::of(&cell.nodes).grown(0.2).meets(&view))?, view);

    let span =
        |axis: usize| format!("from {} to {}", rounded(view.lower[axis], 4), rounded(view.upper[axis], 4));
    let mut place =
        format!("At t = {}, x {} and y {}", rounded(checkpoint.header.run.time, 6), span(0), span(1));
    if checkpoint.header.layout.dimension == 3 {
        place += &format!(", on the plane z = {}", rounded((domain.lower[2] + domain.upper[2]) / 2.0, 4));
    }
    let mut figures = String::new();
    for (quantity, (name, signed)) in QUANTITIES.into_iter().enumerate() {
        let value = |pixel: usize| raster.pixels[pixel].map(|(_, values)| values[quantity]);
        let scale = Scale::fit((0..raster.pixels.len()).filter_map(value), signed);
        let bar = colour_bar(&scale);
        figures +=
            &figure(name, &image(&raster, |pixel| value(pixel).map(|value| scale.colour(value))), &bar);
    }
    let mesh = |pixel: usize| {
        raster.pixels[pixel].map(|_| if raster.on_edge(pixel) { [29, 36, 48] } else { [244, 245, 247] })
    };
    figures += &figure("Mesh", &image(&raster, mesh), "");
    Ok(format!("<p>{place}.</p>\n<div class=\"figures\">\n{figures}</div>"))
}

/// Where the colours stop short of the values, the bar says so, and how far the values go.
fn colour_bar(scale: &Scale) -> String {
    let [low, high] = scale.range.map(|end| rounded(end, 4));
    let [least, greatest] = scale.extremes.map(|end| rounded(end, 4));
    let [below, above] = scale.is_clipped();
    let low = if below { format!("≤ {low} (least {least})") } else { low };
    let high = if above { format!("≥ {high} (greatest {greatest})") } else { high };
    format!(r#"<div class="scale">{low}<div style="background:{}"></div>{high}</div>"#, scale.css_gradient())
}

fn figure(name: &str, address: &str, scale: &str) -> String {
    format!("<figure><figcaption>{name}</figcaption><img alt=\"{name}\" src=\"{address}\">{scale}</figure>\n")
}

fn walls(folder: &Path) -> Result<Bounds> {
    let columns = Columns::read(&folder.join(SURFACE), |name| matches!(name, "x" | "y"))?;
    let coordinates = |name| columns.get(name).unwrap_or_default().iter();
    let points: Vec<Point> = coordinates("x").zip(coordinates("y")).map(|(&x, &y)| [x, y, 0.0]).collect();
    Ok(Bounds::of(&points))
}

/// The whole domain; or, for a body far smaller than that, the body and its near wake.
fn view(domain: Bounds, walls: Bounds) -> Bounds {
    let mut view = domain;
    let size = walls.size();
    if size > 0.0 && size < domain.size() / 5.0 {
        // A bluff body has a longer and wider wake than a slender one.
        let reach = 0.6 * size + 1.9 * (walls.upper[1] - walls.lower[1]);
        for (axis, [before, after]) in [[0.6, 3.0], [0.9, 0.9]].into_iter().enumerate() {
            view.lower[axis] = domain.lower[axis].max(walls.lower[axis] - before * reach);
            view.upper[axis] = domain.upper[axis].min(walls.upper[axis] + after * reach);
        }
    }
    // Just off the middle, where many meshes have a plane of faces.
    let z = domain.lower[2] + 0.500001 * (domain.upper[2] - domain.lower[2]);
    (view.lower[2], view.upper[2]) = (z, z);
    view
}
