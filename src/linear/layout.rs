//! How the blocks of a vector are spread over patches and ranks.

use bytemuck::Pod;
use rustc_hash::FxHashMap;
use schurflow_kernels::shape::Shape;
use schurflow_runtime::{GraphBuilder, Home, TaskBuilder, World};

use super::stencil::{Slot, Stencil};
use super::tasks::Phase;

/// Names a block on every rank.
pub(crate) type Key = u64;

/// The blocks of one part, to build a layout from.
pub(crate) struct Section {
    pub shape: Shape,
    pub owner: usize,
    pub keys: Vec<Key>,
}

/// A vector's parts: one for each patch, then the *ghosts*, which copy blocks of other ranks.
#[derive(Debug)]
pub(crate) struct Layout {
    pub parts: Vec<VectorPart>,
    pub patches: usize,
    pub variables: usize,
    pub(super) routes: Vec<Route>,
}

#[derive(Debug)]
pub(crate) struct VectorPart {
    /// The shape of the elements or faces that its blocks belong to.
    pub shape: Shape,
    pub count: usize,
    pub(super) owner: usize,
}

/// The blocks that fill one ghost part of another rank.
#[derive(Debug)]
pub(super) struct Route {
    pub peer: usize,
    pub blocks: Stencil,
}

impl Layout {
    /// Collective: each rank asks the owners for the blocks of its ghost sections, which follow those of its
    /// patches. Also returns where every key lies.
    pub fn new(world: &World, variables: usize, sections: Vec<Section>) -> (Self, FxHashMap<Key, Slot>) {
        let mut slots = FxHashMap::default();
        slots.reserve(sections.iter().map(|section| section.keys.len()).sum());
        let mut requests = vec![Vec::new(); world.size()];
        for (part, section) in (0..).zip(&sections) {
            slots.extend((0..).zip(&section.keys).map(|(index, &key)| (key, Slot { part, index })));
            if section.owner != world.rank() {
                requests[section.owner].extend(section.keys.iter().map(|&key| [Key::from(part), key]));
            }
        }
        let mut routes = Vec::new();
        for (peer, requests) in world.all_to_all(&requests).iter().enumerate() {
            for ghost in requests.chunk_by(|a, b| a[0] == b[0]) {
                routes.push(Route {
                    peer,
                    blocks: Stencil::new(ghost.iter().map(|request| slots[&request[1]])),
                });
            }
        }
        let part = |section: &Section| VectorPart {
            shape: section.shape,
            count: section.keys.len(),
            owner: section.owner,
        };
        let patches = sections.iter().filter(|section| section.owner == world.rank()).count();
        (Self { parts: sections.iter().map(part).collect(), patches, variables, routes }, slots)
    }

    /// Every block, part after part: the owned ones and then the ghosts.
    pub(super) fn slots(&self) -> impl Iterator<Item = Slot> {
        let of_part = |(part, blocks): (u32, &VectorPart)| {
            (0..blocks.count as u32).map(move |index| Slot { part, index })
        };
        (0..).zip(&self.parts).flat_map(of_part)
    }

    /// Gives a block's position among [`Self::slots`].
    pub(super) fn numbering(&self) -> impl Fn(Slot) -> usize + use<> {
        let mut starts = vec![0];
        self.parts.iter().for_each(|part| starts.push(starts[starts.len() - 1] + part.count));
        move |slot| starts[slot.part as usize] + slot.index as usize
    }

    /// Collective: extends a value for each owned block by the owners' values for the ghosts.
    pub(super) fn with_ghosts<T: Pod>(&self, world: &World, mut values: Vec<T>) -> Vec<T> {
        let number = self.numbering();
        let mut outgoing = vec![Vec::new(); world.size()];
        for Route { peer, blocks } in &self.routes {
            outgoing[*peer].extend((0..blocks.links.len()).map(|link| values[number(blocks.slot(link))]));
        }
        let mut incoming: Vec<_> = world.all_to_all(&outgoing).into_iter().map(Vec::into_iter).collect();
        for ghost in &self.parts[self.patches..] {
            values.extend(incoming[ghost.owner].by_ref().take(ghost.count));
        }
        values
    }

    /// The unknowns in one block of a part, at a polynomial order.
    pub fn block_size(&self, part: usize, order: usize) -> usize {
        self.parts[part].shape.count(order) * self.variables
    }

    /// Starts a task on a patch's home worker.
    pub fn task<'a>(&self, graph: &'a mut GraphBuilder, phase: Phase, patch: usize) -> TaskBuilder<'a> {
        graph.task(phase).home(Home::new(patch, self.patches))
    }
}
