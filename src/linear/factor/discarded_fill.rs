//! The minimum-discarded-fill order of Persson and Peraire (2008), within one patch.
//!
//! It eliminates next the row whose dropped fill would be least, which follows the flow where convection
//! dominates and strong couplings where cells are stretched.

use bumpalo::Bump;
use schurflow_kernels::dense::{Eliminator, Matrix, Store};
use schurflow_kernels::simd::Lanes;

use super::structure::{DROPPED, Group, Neighbour};
use crate::linear::matrix::BlockMatrix;

/// Sorts the rows of a group that is one patch, whose part of `matrix` is in `store`.
pub(super) fn sort(group: &Group, matrix: &BlockMatrix, store: &Store, order: &mut [u32], arena: &Bump) {
    let strengths = strengths(group, matrix, store, arena);
    let done = arena.alloc_slice_fill_copy(order.len(), false);
    let discards = arena.alloc_slice_fill_with(order.len(), |row| discard(group, strengths, done, row));
    for place in order.iter_mut() {
        let open = (0..discards.len()).filter(|&row| !done[row]);
        let best =
            open.min_by(|&a, &b| discards[a].total_cmp(&discards[b])).expect("a row is left for each place");
        (*place, done[best]) = (best as u32, true);
        for neighbour in &group.neighbours[group.rows[best].neighbours.clone()] {
            if neighbour.link as usize == group.own_link && !done[neighbour.row as usize] {
                discards[neighbour.row as usize] = discard(group, strengths, done, neighbour.row as usize);
            }
        }
    }
}

/// By neighbour, the squared size of `Aᵢᵢ⁻¹ Aᵢⱼ`. The blocks of the mean modes stand in for the whole ones.
fn strengths<'a>(group: &Group, matrix: &BlockMatrix, store: &Store, arena: &'a Bump) -> &'a [f64] {
    let (weights, strengths) =
        (&matrix.pattern.variable_weights, arena.alloc_slice_fill_copy(group.neighbours.len(), 0.0));
    let variables = weights.len();
    let widest = variables * group.rows.iter().map(|row| row.loads.len()).max().unwrap_or(1);
    let (mut eliminator, room) = (
        Eliminator::new(arena, variables, widest, weights),
        Lanes::scratch(arena, Matrix::size(variables, widest)),
    );
    for (number, row) in group.rows.iter().enumerate() {
        let mut corners = Matrix::zeroed(room, variables, variables * row.loads.len());
        for (entry, span) in matrix.spans(group.home, number).enumerate() {
            store.read(
                matrix.extent(group.home, number),
                span.start,
                &mut corners.window(entry * variables..(entry + 1) * variables),
            );
        }
        eliminator.eliminate(&mut corners, variables);
        for (entry, &load) in
            group.loads[row.loads.clone()].iter().enumerate().filter(|(_, load)| **load != DROPPED)
        {
            for (j, column_weight) in weights.iter().enumerate() {
                let entries = corners.column(entry * variables + j).iter().zip(weights);
                strengths[row.neighbours.start + load as usize] +=
                    entries.map(|(x, weight)| (x * weight / column_weight).powi(2)).sum::<f64>();
            }
        }
    }
    strengths
}

/// The squared size of the fill that eliminating row `k` now would drop.
fn discard(group: &Group, strengths: &[f64], done: &[bool], k: usize) -> f64 {
    let row = &group.rows[k];
    let inside = |neighbour: &Neighbour| neighbour.link as usize == group.own_link;
    let open = |&entry: &usize| {
        let neighbour = &group.neighbours[entry];
        entry != row.diagonal
            && if inside(neighbour) {
                !done[neighbour.row as usize]
            } else {
                neighbour.link as usize > group.own_link
            }
    };
    let mut total = 0.0;
    for i in row.neighbours.clone().filter(open) {
        // The rows of other patches are out of reach, so their couplings are taken to be symmetric.
        let theirs = if inside(&group.neighbours[i]) {
            group.rows[group.neighbours[i].row as usize].neighbours.clone()
        } else {
            0..0
        };
        let find = |entry: usize| {
            theirs.clone().find(|&other| group.neighbours[other].id == group.neighbours[entry].id)
        };
        let dropped = row.neighbours.clone().filter(open).filter(|&j| j != i && find(j).is_none());
        total += strengths[find(row.diagonal).unwrap_or(i)] * dropped.map(|j| strengths[j]).sum::<f64>();
    }
    total
}
