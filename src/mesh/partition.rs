//! Divides elements among ranks or subdomains with METIS.

use metis::Idx;
use schurflow_kernels::shape::Shape;

use super::adjacency::Adjacency;
use super::cells::ABSENT;
use super::ordering::in_spatial_order;
use crate::error::Result;
use crate::metis::Graph;

/// With fewer elements in a part than this, METIS leaves parts empty and complains on standard output.
const FEWEST: usize = 4;

/// The part of each of `elements`. No part is empty unless there are more parts than elements: where they
/// are too few for METIS to fill every part, they are shared in spatial order.
pub(super) fn partition(mesh: &impl Adjacency, elements: &[u32], parts: usize) -> Result<Vec<u32>> {
    if parts <= 1 {
        return Ok(vec![0; elements.len()]);
    }
    let mut positions = vec![ABSENT; mesh.count()];
    (0..).zip(elements).for_each(|(position, &element)| positions[element as usize] = position);
    if elements.len() / FEWEST >= parts {
        let weight = |&element: &u32| weight(mesh.shape(element));
        let weights: Vec<Idx> = elements.iter().map(weight).collect();
        let owners = graph(mesh, elements, &positions).partition(&weights, parts)?;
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
