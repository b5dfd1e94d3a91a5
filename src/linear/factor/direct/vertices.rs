//! Numbers the rows that a rank deals with in their order of elimination: its interior, then all separators.

use std::collections::HashMap;

use schurflow_runtime::World;

use crate::linear::matrix::BlockMatrix;
use crate::metis::Graph;

/// A row's position in the order of elimination.
pub(super) type Vertex = u32;

/// Names a row on every rank: its owner in the upper half, and its number there in the lower.
pub(super) type Name = u64;

pub(super) struct Vertices {
    /// By row, owned or ghost, as [`crate::linear::Layout::slots`] lists them.
    pub names: Vec<Name>,
    /// Likewise. Another rank's interior has none.
    pub of_row: Vec<Option<Vertex>>,
    /// By vertex, its unknowns.
    pub sizes: Vec<usize>,
    /// By interior vertex, its neighbours that come later.
    pub later: Vec<Vec<Vertex>>,
    /// By rank, the separators that its rows are or touch, in ascending order.
    pub interfaces: Vec<Vec<Vertex>>,
    pub separators: HashMap<Name, Vertex>,
}

impl Vertices {
    /// Collective.
    pub fn new(world: &World, matrix: &BlockMatrix) -> Self {
        let layout = &matrix.pattern.layout;
        let neighbours = matrix.pattern.neighbours();
        let owned = neighbours.len();
        let names = (0..owned).map(|row| (world.rank() as Name) << 32 | row as Name).collect();
        let names = layout.with_ghosts(world, names);
        let row_sizes: Vec<usize> =
            layout.slots().map(|slot| layout.block_size(slot.part as usize, matrix.order)).collect();
        let is_separator = find_separators(world, matrix, &neighbours, &names);

        let interior = matrix.pattern.dissection.get_or_find(|| order_interior(&neighbours, &is_separator));
        let mut sizes: Vec<usize> = interior.iter().map(|&row| row_sizes[row]).collect();

        let touched = neighbours.iter().flatten().map(|&row| row as usize).chain(0..owned);
        let mut interface: Vec<[u64; 2]> =
            touched.filter(|&row| is_separator[row]).map(|row| [names[row], row_sizes[row] as u64]).collect();
        interface.sort_unstable();
        interface.dedup();
        let interfaces = world.all_gather(&interface);
        let mut everyones = interfaces.concat();
        everyones.sort_unstable();
        everyones.dedup();
        let separators: HashMap<Name, Vertex> =
            everyones.iter().map(|[name, _]| *name).zip(interior.len() as Vertex..).collect();
        sizes.extend(everyones.iter().map(|[_, size]| *size as usize));

        let mut of_row: Vec<Option<Vertex>> =
            names.iter().map(|name| separators.get(name).copied()).collect();
        for (vertex, &row) in (0..).zip(interior) {
            of_row[row] = Some(vertex);
        }
        let later = |(vertex, &row): (Vertex, &usize)| {
            let vertices = neighbours[row].iter().filter_map(|&other| of_row[other as usize]);
            vertices.filter(|&other| other > vertex).collect()
        };
        let numbered =
            |interface: &Vec<[u64; 2]>| interface.iter().map(|[name, _]| separators[name]).collect();
        Self {
            later: (0..).zip(interior).map(later).collect(),
            interfaces: interfaces.iter().map(numbered).collect(),
            names,
            of_row,
            sizes,
            separators,
        }
    }

    /// How many vertices are this rank's interior.
    pub fn interior(&self) -> usize {
        self.later.len()
    }

    pub fn unknowns(&self, vertices: &[Vertex]) -> usize {
        vertices.iter().map(|&vertex| self.sizes[vertex as usize]).sum()
    }
}

/// By row, owned or ghost, whether it is a separator. Of each pair of neighbours on two ranks, the one with more
/// such neighbours is. For HDG that picks the traces between the ranks' elements, whichever rank owns them.
fn find_separators(
    world: &World,
    matrix: &BlockMatrix,
    neighbours: &[Vec<u32>],
    names: &[Name],
) -> Vec<bool> {
    let layout = &matrix.pattern.layout;
    let ghosts_of = |row: usize| {
        neighbours[row].iter().map(|&other| other as usize).filter(|&other| other >= neighbours.len())
    };
    let counts = (0..neighbours.len()).map(|row| ghosts_of(row).count() as u32).collect();
    let counts = layout.with_ghosts(world, counts);
    let priority = |row: usize| (counts[row], names[row]);
    let chosen = |row: usize| u8::from(ghosts_of(row).any(|ghost| priority(row) > priority(ghost)));
    let chosen = layout.with_ghosts(world, (0..neighbours.len()).map(chosen).collect());
    chosen.into_iter().map(|flag| flag == 1).collect()
}

/// The owned rows that are no separators, in nested-dissection order.
fn order_interior(neighbours: &[Vec<u32>], is_separator: &[bool]) -> Vec<usize> {
    let rows: Vec<usize> = (0..neighbours.len()).filter(|&row| !is_separator[row]).collect();
    let mut positions = vec![None; is_separator.len()];
    for (position, &row) in (0..).zip(&rows) {
        positions[row] = Some(position);
    }
    let within = |&row: &usize| neighbours[row].iter().filter_map(|&other| positions[other as usize]);
    // Only a lack of memory fails this, and that is fatal for every other allocation too.
    let order =
        Graph::new(rows.iter().map(within)).nested_dissection().unwrap_or_else(|error| panic!("{error}"));
    order.into_iter().map(|position| rows[position as usize]).collect()
}
