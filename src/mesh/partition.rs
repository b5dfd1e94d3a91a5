//! Divides elements among ranks or subdomains with METIS.

use metis::Idx;
use schurflow_kernels::shape::{Point, Shape};

use super::adjacency::Adjacency;
use super::cells::ABSENT;
use super::ordering::in_spatial_order;
use super::vector::distance;
use crate::error::Result;
use crate::metis::Graph;

/// With fewer elements in a part than this, METIS leaves parts empty and complains on standard output.
const FEWEST: usize = 4;

/// The most that cutting one face may cost, in ordinary faces.
const DEAREST_CUT: f64 = 16.0;

/// The rank of each of `elements`. The cuts go between stacks of thin elements and not through them, since those are
/// the strongest couplings, which the line solver takes exactly only within a rank.
pub(super) fn partition(mesh: &impl Adjacency, elements: &[u32], ranks: usize) -> Result<Vec<u32>> {
    divide(mesh, elements, ranks, |graph| {
        let centres: Vec<Point> = elements.iter().map(|&element| mesh.centre(element)).collect();
        let widths: Vec<f64> = elements.iter().map(|&element| width(mesh, element)).collect();
        graph.map_edges(|a, b| {
            let aspect_ratio = widths[a].min(widths[b]) / distance(centres[a], centres[b]);
            // Elements that share a centre give no number, which counts as 1.
            (aspect_ratio.powi(2).clamp(1.0, DEAREST_CUT) as Idx).max(1)
        })
    })
}

/// The subdomain of each of `elements`, with the fewest faces cut.
pub(super) fn subdomains(mesh: &impl Adjacency, elements: &[u32], count: usize) -> Result<Vec<u32>> {
    divide(mesh, elements, count, |_| Vec::new())
}

/// How far an element is from its third nearest neighbour: the nearest two may be its own stack. It is zero for shapes
/// that do not stack, and in 2D, where longer cuts would cost the direct solver more fill.
fn width(mesh: &impl Adjacency, element: u32) -> f64 {
    if !matches!(mesh.shape(element), Shape::Prism | Shape::Hex) {
        return 0.0;
    }
    let centre = mesh.centre(element);
    let mut nearest = [f64::INFINITY; 3];
    for neighbour in mesh.neighbours(element) {
        nearest[2] = nearest[2].min(distance(centre, mesh.centre(neighbour)));
        nearest.sort_unstable_by(f64::total_cmp);
    }
    nearest.into_iter().rfind(|distance| distance.is_finite()).unwrap_or(0.0)
}

/// The part of each of `elements`, given what it costs to cut each edge of their graph. No part is empty unless there
/// are more parts than elements: where they are too few for METIS to fill every part, they are shared in spatial order.
fn divide(
    mesh: &impl Adjacency,
    elements: &[u32],
    parts: usize,
    costs: impl FnOnce(&Graph) -> Vec<Idx>,
) -> Result<Vec<u32>> {
    if parts <= 1 {
        return Ok(vec![0; elements.len()]);
    }
    let mut positions = vec![ABSENT; mesh.count()];
    (0..).zip(elements).for_each(|(position, &element)| positions[element as usize] = position);
    if elements.len() / FEWEST >= parts {
        let weight = |&element: &u32| weight(mesh.shape(element));
        let weights: Vec<Idx> = elements.iter().map(weight).collect();
        let graph = graph(mesh, elements, &positions);
        let owners = graph.partition(&weights, &costs(&graph), parts)?;
        let mut used = vec![false; parts];
        owners.iter().for_each(|&owner| used[owner as usize] = true);
        if !used.contains(&false) {
            return Ok(owners);
        }
    }
    let parts = parts.min(elements.len());
    let mut owners = vec![0; elements.len()];
    for (place, element) in in_spatial_order(mesh, elements, 1).into_iter().enumerate() {
        owners[positions[element as usize] as usize] = (place * parts / elements.len()) as u32;
    }
    Ok(owners)
}

/// Which of `elements` share a face, by their `positions` in that list.
fn graph(mesh: &impl Adjacency, elements: &[u32], positions: &[u32]) -> Graph {
    Graph::new(elements.iter().map(|&element| {
        let mut row = Vec::new();
        for neighbour in mesh.neighbours(element).filter(|&neighbour| neighbour != element) {
            let position = positions[neighbour as usize];
            if position != ABSENT && !row.contains(&position) {
                row.push(position);
            }
        }
        row
    }))
}

/// Roughly an element's unknowns at the usual orders, relative to those of the other shapes in its mesh.
fn weight(shape: Shape) -> Idx {
    match shape {
        Shape::Line | Shape::Triangle => 1,
        Shape::Quad | Shape::Tet => 2,
        Shape::Pyramid => 3,
        Shape::Prism => 4,
        Shape::Hex => 6,
    }
}
