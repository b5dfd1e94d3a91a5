//! What a factorisation knows before it sees any numbers: its groups of rows, and each row's neighbours.

use std::ops::Range;

use super::{Fill, dissection};
use crate::linear::matrix::{BlockMatrix, Pattern};
use crate::linear::{Slot, Stencil};

/// Marks an entry of the matrix that the factors leave out.
pub(super) const DROPPED: u32 = u32::MAX;

pub(super) struct Structure {
    /// In the order of elimination.
    pub groups: Vec<Group>,
    /// By patch, where its rows went: a group as the part, and a place in its work vector as the index.
    pub homes: Vec<Stencil>,
}

pub(super) struct Group {
    pub number: usize,
    /// The patch whose worker it runs on.
    pub home: usize,
    /// Where its rows lie in the matrix and in vectors.
    pub sources: Stencil,
    pub rows: Vec<Row>,
    /// Row after row, each in ascending [`Neighbour::id`] and including the row itself.
    pub neighbours: Vec<Neighbour>,
    /// For each entry of each row in the matrix, its position among the row's neighbours.
    pub loads: Vec<u32>,
    /// The groups of all neighbours in ascending order, and this one's position among them.
    pub linked: Vec<u32>,
    pub own_link: usize,
    /// The numbers in its factors, and in its work vector.
    pub entries: usize,
    pub unknowns: usize,
    /// The most unknowns in one block, and the most columns in one row.
    pub largest: (usize, usize),
}

pub(super) struct Row {
    pub neighbours: Range<usize>,
    pub loads: Range<usize>,
    /// Its own position in [`Group::neighbours`].
    pub diagonal: usize,
    /// The columns of all its blocks.
    pub width: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Neighbour {
    /// Its number on this rank, counted group by group.
    pub id: u32,
    /// Its group's position in [`Group::linked`], and its row in that group.
    pub link: u32,
    pub row: u32,
    /// Where its unknowns start in its group's work vector, and how many there are.
    pub offset: u32,
    pub size: u32,
    /// Where its block starts among the row's columns.
    pub column: u32,
}

impl Neighbour {
    #[inline]
    pub fn unknowns(&self) -> Range<usize> {
        self.offset as usize..(self.offset + self.size) as usize
    }

    pub fn columns(&self) -> Range<usize> {
        self.column as usize..(self.column + self.size) as usize
    }
}

/// This rank's rows, numbered patch by patch.
struct Numbering<'a> {
    pattern: &'a Pattern,
    starts: Vec<u32>,
    slots: Vec<Slot>,
}

impl<'a> Numbering<'a> {
    fn new(pattern: &'a Pattern) -> Self {
        let (mut starts, mut slots) = (Vec::new(), Vec::new());
        for (part, rows) in (0..).zip(&pattern.patches) {
            starts.push(slots.len() as u32);
            slots.extend((0..rows.count() as u32).map(|index| Slot { part, index }));
        }
        Self { pattern, starts, slots }
    }

    /// The row that each of a row's entries couples to, unless the factors drop it.
    fn columns(&self, row: u32, fill: Fill) -> impl Iterator<Item = Option<u32>> {
        let subdomain =
            |slot: Slot| Some(self.pattern.patches.get(slot.part as usize)?.subdomains[slot.index as usize]);
        let slot = self.slots[row as usize];
        let rows = &self.pattern.patches[slot.part as usize];
        rows.entries(slot.index as usize).map(move |entry| {
            let column = rows.columns.slot(entry);
            let kept = subdomain(column)
                .is_some_and(|other| fill == Fill::Complete || Some(other) == subdomain(slot));
            kept.then(|| self.starts[column.part as usize] + column.index)
        })
    }

    /// One group per patch. Patches of one colour do not touch, so their sweeps run side by side.
    fn coloured_patches(&self) -> Vec<Vec<u32>> {
        let mut colours: Vec<usize> = Vec::new();
        for rows in &self.pattern.patches {
            let taken = |colour: &usize| {
                rows.columns.parts.iter().any(|&other| colours.get(other as usize) == Some(colour))
            };
            colours.push((0..).find(|colour| !taken(colour)).unwrap_or(0));
        }
        let mut patches: Vec<usize> =
            (0..colours.len()).filter(|&patch| self.pattern.patches[patch].count() > 0).collect();
        patches.sort_by_key(|&patch| colours[patch]);
        patches
            .iter()
            .map(|&patch| (self.starts[patch]..).take(self.pattern.patches[patch].count()).collect())
            .collect()
    }
}

impl Structure {
    pub fn new(matrix: &BlockMatrix, fill: Fill) -> Self {
        let numbering = Numbering::new(&matrix.pattern);
        let couplings = (0..numbering.slots.len() as u32).map(|row| {
            let mut columns: Vec<u32> =
                numbering.columns(row, fill).flatten().filter(|&column| column != row).collect();
            columns.sort_unstable();
            columns.dedup();
            columns
        });
        let mut couplings: Vec<Vec<u32>> = couplings.collect();
        let members = match fill {
            Fill::Zero => numbering.coloured_patches(),
            Fill::Complete => dissection::fill_and_group(&mut couplings),
        };

        // Until a row's group is built, `link` holds the group's own number.
        let mut places =
            vec![Neighbour { id: 0, link: 0, row: 0, offset: 0, size: 0, column: 0 }; couplings.len()];
        let mut ids = 0..;
        for (link, rows) in (0..).zip(&members) {
            let mut offset = 0;
            for ((row, &member), id) in (0..).zip(rows).zip(&mut ids) {
                let size = matrix
                    .pattern
                    .layout
                    .block_size(numbering.slots[member as usize].part as usize, matrix.order)
                    as u32;
                places[member as usize] = Neighbour { id, link, row, offset, size, column: 0 };
                offset += size;
            }
        }
        let group = |(number, rows): (usize, &Vec<u32>)| {
            Group::new(number, rows, &numbering, &couplings, &places, fill)
        };
        let home = |(&start, rows): (&u32, &crate::linear::Rows)| {
            Stencil::new(
                places[start as usize..][..rows.count()]
                    .iter()
                    .map(|place| Slot { part: place.link, index: place.offset }),
            )
        };
        Self {
            groups: members.iter().enumerate().map(group).collect(),
            homes: numbering.starts.iter().zip(&matrix.pattern.patches).map(home).collect(),
        }
    }
}

impl Group {
    fn new(
        number: usize,
        members: &[u32],
        numbering: &Numbering,
        couplings: &[Vec<u32>],
        places: &[Neighbour],
        fill: Fill,
    ) -> Self {
        let (mut rows, mut neighbours, mut loads) = (Vec::new(), Vec::<Neighbour>::new(), Vec::new());
        let (mut entries, mut unknowns) = (0, 0);
        for &member in members {
            let (first, first_load, own) = (neighbours.len(), loads.len(), places[member as usize]);
            neighbours
                .extend(couplings[member as usize].iter().map(|&other| places[other as usize]).chain([own]));
            let row = &mut neighbours[first..];
            row.sort_unstable_by_key(|neighbour| neighbour.id);
            let mut width = 0;
            for neighbour in row.iter_mut() {
                (neighbour.column, width) = (width, width + neighbour.size);
            }
            let position =
                |other: u32| row.partition_point(|neighbour| neighbour.id < places[other as usize].id);
            loads.extend(
                numbering
                    .columns(member, fill)
                    .map(|column| column.map_or(DROPPED, |other| position(other) as u32)),
            );
            let (diagonal, width) = (first + position(member), width as usize);
            rows.push(Row {
                neighbours: first..neighbours.len(),
                loads: first_load..loads.len(),
                diagonal,
                width,
            });
            (entries, unknowns) = (entries + own.size as usize * width, unknowns + own.size as usize);
        }
        let mut linked: Vec<u32> = neighbours.iter().map(|neighbour| neighbour.link).collect();
        linked.sort_unstable();
        linked.dedup();
        linked.shrink_to_fit();
        let link = |group: u32| linked.partition_point(|&other| other < group);
        neighbours.iter_mut().for_each(|neighbour| neighbour.link = link(neighbour.link) as u32);
        neighbours.shrink_to_fit();
        let sources = Stencil::new(members.iter().map(|&member| numbering.slots[member as usize]));
        let home = sources.slot(members.len() / 2).part as usize;
        let size = neighbours.iter().map(|neighbour| neighbour.size as usize).max().unwrap_or(0);
        let largest = (size, rows.iter().map(|row| row.width).max().unwrap_or(0));
        Self {
            number,
            home,
            largest,
            own_link: link(number as u32),
            sources,
            rows,
            neighbours,
            loads,
            linked,
            entries,
            unknowns,
        }
    }

    /// The entries of a list by group that are eliminated before this group and touch it.
    pub fn earlier<'a, T>(&'a self, by_group: &'a [T]) -> impl ExactSizeIterator<Item = &'a T> {
        self.linked[..self.own_link].iter().map(|&group| &by_group[group as usize])
    }

    /// The same, of the groups eliminated after it.
    pub fn later<'a, T>(&'a self, by_group: &'a [T]) -> impl ExactSizeIterator<Item = &'a T> {
        self.linked[self.own_link + 1..].iter().map(|&group| &by_group[group as usize])
    }
}
