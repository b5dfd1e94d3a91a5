//! Finds the parts of a mesh that no face joins, and whether they lie on top of each other.

use schurflow_kernels::lagrange::Lagrange;
use schurflow_kernels::shape::Point;

use super::adjacency::Adjacency;
use super::cells::ABSENT;
use super::{Element, Locator, Mesh};

/// About how many elements of each part are looked for in the other parts.
const SAMPLES: usize = 1000;

impl Mesh {
    /// The elements of each connected part, the largest part first.
    pub(super) fn connected_parts(&self) -> Vec<Vec<u32>> {
        let mut seen = vec![false; self.len()];
        let mut parts = Vec::new();
        for seed in 0..self.len() {
            if std::mem::replace(&mut seen[seed], true) {
                continue;
            }
            let mut part = vec![seed as u32];
            let mut visited = 0;
            while let Some(&element) = part.get(visited) {
                visited += 1;
                let unseen = |&other: &u32| !std::mem::replace(&mut seen[other as usize], true);
                part.extend(self.neighbours(element).filter(unseen));
            }
            parts.push(part);
        }
        parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
        parts
    }

    /// A point that lies in two parts. Where parts overlap, the rim of one runs through the other.
    pub(super) fn overlap(&self, parts: &[Vec<u32>]) -> Option<Point> {
        let cells = &self.cells;
        let mut part_of = vec![ABSENT; self.len()];
        for (index, part) in (0..).zip(parts) {
            part.iter().for_each(|&element| part_of[element as usize] = index);
        }
        let mut rims = vec![Vec::new(); parts.len()];
        for (side, _) in self.boundary_sides() {
            rims[part_of[side.element as usize] as usize].push(side.element as usize);
        }
        let loose = |id: usize| Element::loose(id, cells.shapes[id], cells.positions(id).collect());
        let elements: Vec<Element> = (0..self.len()).map(loose).collect();
        let locator = Locator::new(&elements, cells.order);
        let mut samples = rims.iter().rev().flat_map(|rim| rim.iter().step_by(rim.len() / SAMPLES + 1));
        samples.find_map(|&id| {
            let Element { shape, nodes, .. } = &elements[id];
            let centre = Lagrange::at(*shape, cells.order, shape.centre()).position(nodes);
            locator.locate_among(centre, |other| part_of[other] != part_of[id]).map(|_| centre)
        })
    }
}
