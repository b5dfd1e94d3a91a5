//! Colours the pieces of all ranks so that those which touch differ. A sweep then takes one colour after another,
//! and the pieces of each side by side.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use bytemuck::{Pod, Zeroable};
use schurflow_runtime::World;

/// Names a patch, or a bundle of lines, on every rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub(super) struct PieceName {
    pub rank: u32,
    pub number: u32,
}

/// Collective. Each rank pairs its own pieces with those that they touch, and with themselves.
pub(super) fn colour(world: &World, touching: BTreeSet<[PieceName; 2]>) -> HashMap<PieceName, usize> {
    let touching = world.all_gather(&Vec::from_iter(touching)).concat();
    let by_piece = || touching.chunk_by(|a, b| a[0] == b[0]);
    let names: Vec<PieceName> = by_piece().map(|pairs| pairs[0][0]).collect();
    let position = |[_, other]: &[PieceName; 2]| names.partition_point(|name| name < other);
    let neighbours: Vec<Vec<usize>> = by_piece().map(|pairs| pairs.iter().map(position).collect()).collect();
    names.into_iter().zip(by_saturation(&neighbours)).collect()
}

/// Brélaz's rule (1979): the vertex whose neighbours have the most colours goes next. Each colour lengthens a sweep's
/// critical path, and this needs about two thirds as many as going in order.
fn by_saturation(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let mut colours = vec![None; neighbours.len()];
    let mut forbidden = vec![Vec::new(); neighbours.len()];
    let mut queue: BTreeSet<_> = (0..neighbours.len()).map(|vertex| (Reverse(0), vertex)).collect();
    while let Some((_, vertex)) = queue.pop_first() {
        let taken: &[usize] = &forbidden[vertex];
        let colour = (0..taken.len()).find(|colour| !taken.contains(colour)).unwrap_or(taken.len());
        colours[vertex] = Some(colour);
        for &other in &neighbours[vertex] {
            if colours[other].is_none() && !forbidden[other].contains(&colour) {
                queue.remove(&(Reverse(forbidden[other].len()), other));
                forbidden[other].push(colour);
                queue.insert((Reverse(forbidden[other].len()), other));
            }
        }
    }
    colours.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A shuffled square grid, in which each cell touches those at some offsets and at their opposites.
    fn colours_on_grid(offsets: &[[i32; 2]]) -> usize {
        let mut cells: Vec<[i32; 2]> = (0..100).map(|cell| [cell % 10, cell / 10]).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut cells);
        let touch = |a: [i32; 2], b: [i32; 2]| offsets.contains(&[a[0] - b[0], a[1] - b[1]]);
        let neighbours_of = |&cell: &[i32; 2]| {
            (0..cells.len()).filter(|&other| touch(cell, cells[other]) || touch(cells[other], cell)).collect()
        };
        let neighbours: Vec<Vec<usize>> = cells.iter().map(neighbours_of).collect();
        let colours = by_saturation(&neighbours);
        for (cell, others) in neighbours.iter().enumerate() {
            assert!(others.iter().all(|&other| colours[other] != colours[cell]));
        }
        1 + colours.into_iter().max().unwrap()
    }

    #[test]
    fn grids_get_their_fewest_colours_in_any_order() {
        assert_eq!(colours_on_grid(&[]), 1);
        assert_eq!(colours_on_grid(&[[1, 0], [0, 1]]), 2);
        assert_eq!(colours_on_grid(&[[1, 0], [0, 1], [1, -1]]), 3);
    }
}
