//! The order of elimination among the patches of all ranks.
//!
//! A rank sees *groups* of rows: its own patches, and then its ghosts, grouped by the patch that owns them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use bytemuck::{Pod, Zeroable};
use schurflow_runtime::World;

use crate::linear::colouring::{PieceName, colour};
use crate::linear::matrix::BlockMatrix;
use crate::linear::stencil::Slot;

/// Which couplings the factors keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Those within each subdomain, which lies on one rank.
    Subdomains,
    AllRanks,
}

/// Names a row on every rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub(super) struct RowName {
    pub patch: PieceName,
    pub row: u32,
}

pub(super) struct RowGroup {
    pub name: PieceName,
    /// Patches of one colour do not touch, so their tasks run side by side.
    colour: usize,
    /// Of its blocks.
    pub size: usize,
    /// Its rows' positions in their own patch.
    pub rows: Vec<u32>,
}

pub(super) struct Groups {
    pub list: Vec<RowGroup>,
    /// Each ghost that the factors reach, with a group as its part: by its name, and by its slot in the layout.
    by_name: HashMap<RowName, Slot>,
    by_slot: HashMap<Slot, Slot>,
}

impl RowGroup {
    /// All ranks eliminate in ascending order of this.
    pub fn elimination_key(&self) -> (usize, PieceName) {
        (self.colour, self.name)
    }
}

impl Groups {
    /// Collective.
    pub fn new(world: &World, matrix: &BlockMatrix, reach: Reach) -> Self {
        let pattern = &*matrix.pattern;
        let layout = &pattern.layout;
        let is_owned = |slot: &Slot| (slot.part as usize) < layout.patches;
        let own_name = |patch: u32| PieceName { rank: world.rank() as u32, number: patch };
        let names = layout
            .slots()
            .take_while(is_owned)
            .map(|slot| RowName { patch: own_name(slot.part), row: slot.index });
        let names = layout.with_ghosts(world, names.collect());
        let number = layout.numbering();

        let mut touching = BTreeSet::new();
        let mut ghosts = BTreeMap::new();
        for (patch, rows) in (0..).zip(&pattern.patches) {
            touching.insert([own_name(patch); 2]);
            let columns = (0..rows.columns.links.len()).map(|entry| rows.columns.slot(entry));
            for column in columns.filter(|column| is_owned(column) || reach == Reach::AllRanks) {
                let name = names[number(column)];
                touching.insert([own_name(patch), name.patch]);
                if !is_owned(&column) {
                    ghosts.insert(name, column);
                }
            }
        }
        let colours = colour(world, touching);

        let group = |name: PieceName, part: u32, rows: Vec<u32>| RowGroup {
            colour: colours[&name],
            size: layout.block_size(part as usize, matrix.order),
            name,
            rows,
        };
        let own_group = |patch: u32| {
            group(own_name(patch), patch, (0..layout.parts[patch as usize].count as u32).collect())
        };
        let mut groups = Self {
            list: (0..layout.patches as u32).map(own_group).collect(),
            by_name: HashMap::new(),
            by_slot: HashMap::new(),
        };
        for rows in Vec::from_iter(ghosts).chunk_by(|(a, _), (b, _)| a.patch == b.patch) {
            for (index, &(name, slot)) in (0..).zip(rows) {
                let in_group = Slot { part: groups.list.len() as u32, index };
                groups.by_name.insert(name, in_group);
                groups.by_slot.insert(slot, in_group);
            }
            let (name, slot) = rows[0];
            groups.list.push(group(name.patch, slot.part, rows.iter().map(|(name, _)| name.row).collect()));
        }
        groups
    }

    /// The groups' numbers in their order of elimination.
    pub fn sequence(&self) -> Vec<usize> {
        let mut sequence: Vec<usize> = (0..self.list.len()).collect();
        sequence.sort_by_key(|&group| self.list[group].elimination_key());
        sequence
    }

    /// The group and row of one of the layout's ghosts, if the factors reach it.
    pub fn ghost(&self, slot: Slot) -> Option<Slot> {
        self.by_slot.get(&slot).copied()
    }

    pub fn name(&self, slot: Slot) -> RowName {
        let group = &self.list[slot.part as usize];
        RowName { patch: group.name, row: group.rows[slot.index as usize] }
    }

    /// The group and row of a name, if this rank knows it.
    pub fn find(&self, name: RowName) -> Option<Slot> {
        let own = self
            .list
            .get(name.patch.number as usize)
            .is_some_and(|group| group.name == name.patch && name.patch.rank == self.list[0].name.rank);
        if own {
            Some(Slot { part: name.patch.number, index: name.row })
        } else {
            self.by_name.get(&name).copied()
        }
    }
}
