//! What `schurflow mesh` reports: counts, boundaries, volume and quality.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::quality::Gauge;
use super::vector::{Bounds, show};
use super::{Beyond, Mesh};

/// A mesh in figures, as text or as JSON.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Description {
    pub dimension: usize,
    pub elements: usize,
    pub shapes: BTreeMap<String, usize>,
    pub geometry_order: usize,
    pub nodes: usize,
    /// The area, in 2D.
    pub volume: f64,
    /// The corners of the box around the nodes.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The number of faces on each boundary that is not periodic.
    pub boundaries: BTreeMap<String, usize>,
    /// The number of faces in each group that lies between elements, and that a condition would make a plate.
    pub interior_groups: BTreeMap<String, usize>,
    /// The number of pairs of faces that periodicity joins.
    pub periodic_pairs: usize,
    pub quality: Quality,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Quality {
    /// The lowest ratio of an element's smallest Jacobian determinant to its largest.
    pub jacobian_ratio: f64,
    /// The centre of that element.
    pub worst_at: Vec<f64>,
    /// The highest ratio of an element's longest edge to its shortest.
    pub aspect_ratio: f64,
    pub shortest_edge: f64,
    pub longest_edge: f64,
}

impl Mesh {
    pub(crate) fn describe(&self) -> Description {
        let cells = &self.cells;
        let bounds = Bounds::of(cells.nodes.iter().copied());
        let gauge = Gauge::integrating(cells);
        let is_periodic = |&side: &_| match self.beyond(side) {
            Beyond::Element { element, face, .. } => {
                cells.key(side) != cells.key(super::Side { element, face })
            }
            Beyond::Boundary(_) => false,
        };
        let named = |(shape, count)| (format!("{shape:?}").to_lowercase(), count);
        Description {
            dimension: cells.dimension,
            elements: cells.len(),
            shapes: self.census().elements.into_iter().map(named).collect(),
            geometry_order: cells.order,
            nodes: cells.nodes.len(),
            volume: (0..cells.len()).map(|element| gauge.volume(element)).sum(),
            lower: bounds.lower[..cells.dimension].to_vec(),
            upper: bounds.upper[..cells.dimension].to_vec(),
            boundaries: self.boundaries.iter().cloned().zip(self.boundary_face_counts()).collect(),
            interior_groups: self.interior_groups.clone(),
            periodic_pairs: cells.all_sides().filter(is_periodic).count() / 2,
            quality: self.quality(),
            warnings: self.doubts(&self.seams()).into_iter().map(|warning| warning.text).collect(),
        }
    }

    fn quality(&self) -> Quality {
        let cells = &self.cells;
        let gauge = Gauge::probing(cells);
        let ratios = (0..cells.len()).map(|element| (gauge.ratio(element), element));
        let (jacobian_ratio, worst) = ratios.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1.0, 0));
        let mut aspect_ratio = 1.0_f64;
        let mut shortest_edge = f64::INFINITY;
        let mut longest_edge = 0.0_f64;
        for element in 0..cells.len() {
            let lengths = || cells.edge_lengths(element);
            let shortest = lengths().fold(f64::INFINITY, f64::min);
            let longest = lengths().fold(0.0, f64::max);
            aspect_ratio = aspect_ratio.max(longest / shortest);
            shortest_edge = shortest_edge.min(shortest);
            longest_edge = longest_edge.max(longest);
        }
        let worst_at = cells.centre(worst)[..cells.dimension].to_vec();
        Quality { jacobian_ratio, worst_at, aspect_ratio, shortest_edge, longest_edge }
    }
}

impl fmt::Display for Description {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Quality { jacobian_ratio, worst_at, aspect_ratio, shortest_edge, longest_edge } = &self.quality;
        let shapes: Vec<String> =
            self.shapes.iter().map(|(shape, count)| format!("{count} {shape}")).collect();
        let mut row = |label: &str, value: &dyn fmt::Display| writeln!(out, "{label:<17}{value}");
        row("dimension", &self.dimension)?;
        row("elements", &format_args!("{} ({})", self.elements, shapes.join(", ")))?;
        row("geometric order", &self.geometry_order)?;
        row("nodes", &self.nodes)?;
        row(if self.dimension == 2 { "area" } else { "volume" }, &(self.volume as f32))?;
        row("extent", &format_args!("{} to {}", show(&self.lower), show(&self.upper)))?;
        row("edge lengths", &format_args!("{shortest_edge:.3e} to {longest_edge:.3e}"))?;
        row("aspect ratio", &format_args!("at most {aspect_ratio:.1}"))?;
        row("Jacobian ratio", &format_args!("at least {jacobian_ratio:.3}, near {}", show(worst_at)))?;
        row("periodic pairs", &self.periodic_pairs)?;
        row("boundaries", &self.boundaries.len())?;
        self.boundaries.iter().try_for_each(|(name, faces)| writeln!(out, "  {name:<14} {faces} faces"))?;
        for (name, faces) in &self.interior_groups {
            writeln!(out, "interior group   {name}: {faces} faces")?;
        }
        self.warnings.iter().try_for_each(|text| writeln!(out, "warning: {text}"))
    }
}
