//! The connected regions of a mesh that is spread over ranks. Walls may part it into several.

use schurflow_runtime::World;

use crate::mesh::{Link, Part};

pub(super) struct Regions {
    /// On all ranks together.
    pub count: usize,
    /// By owned element.
    pub of_element: Vec<usize>,
}

/// By member, its parent. Each set is named by its least member.
struct DisjointSets(Vec<usize>);

impl Regions {
    /// Collective.
    pub fn new(world: &World, part: &Part) -> Self {
        let owned = part.patches.last().map_or(0, |patch| patch.elements.end);
        let mut local = DisjointSets::new(part.elements.len());
        let mut shared = Vec::new();
        for (index, element) in part.elements[..owned].iter().enumerate() {
            for link in &element.links {
                let Link::Interior(neighbour) = link else { continue };
                let other = neighbour.local.expect("an owned element's neighbours are all here") as usize;
                local.join(index, other);
                if other >= owned {
                    shared.extend([index, other]);
                }
            }
        }

        // Ranks join their sets through the elements that they both know.
        let id = |index: usize| part.elements[index].id as u64;
        shared.extend((0..owned).filter(|&index| local.find(index) == index));
        let pairs: Vec<[u64; 2]> = shared.iter().map(|&index| [id(index), id(local.find(index))]).collect();
        let pairs = world.all_gather(&pairs).concat();
        let mut ids = pairs.concat();
        ids.sort_unstable();
        ids.dedup();
        let position = |id: u64| ids.partition_point(|&other| other < id);
        let mut global = DisjointSets::new(ids.len());
        pairs.iter().for_each(|&[first, second]| global.join(position(first), position(second)));

        let names: Vec<usize> = (0..ids.len()).filter(|&member| global.find(member) == member).collect();
        let region = |index: usize| {
            let name = global.find(position(id(local.find(index))));
            names.partition_point(|&other| other < name)
        };
        Self { count: names.len(), of_element: (0..owned).map(region).collect() }
    }
}

impl DisjointSets {
    fn new(members: usize) -> Self {
        Self((0..members).collect())
    }

    fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, first: usize, second: usize) {
        let first = self.find(first);
        let second = self.find(second);
        self.0[first.max(second)] = first.min(second);
    }
}
