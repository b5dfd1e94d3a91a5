//! The sparse direct solver: multifrontal LU (Duff and Reid, 1983) in nested-dissection order, across all ranks.
//!
//! Each rank eliminates its *interior*. The *separators* between ranks go up a binary tree of ranks, whose fronts
//! are like any other, except that one child's Schur complement arrives in messages. `vertices` numbers the rows,
//! `tree` finds the fronts, and `cutting` makes *branches* of them for `elimination` and `substitution`. A branch is
//! a subtree of small fronts in one task, or one large front in a task for each of its *tiles*.

mod branch;
mod cutting;
mod edge;
mod elimination;
mod substitution;
mod transfer;
mod tree;
mod vertices;

use std::sync::Arc;

use schurflow_kernels::dense::{FrontStore, Precision, Store};
use schurflow_runtime::{Home, Reduction, Runtime, World};

use self::branch::{Branch, Fronts};
use self::cutting::Cutting;
use self::transfer::Transfers;
use self::tree::FrontTree;
use self::vertices::Vertices;
use crate::linear::matrix::BlockMatrix;
use crate::linear::stencil::{Slot, Stencil};
use crate::linear::tasks::SET_UP;

/// A rank's factors are as large as about this many tiles, within the limits on their width. Narrow tiles give more
/// threads work, and wide ones make faster products.
const TILES: f64 = 1000.0;
const NARROWEST_TILE: f64 = 128.0;
const WIDEST_TILE: f64 = 384.0;

pub(in crate::linear) struct Direct {
    matrix: BlockMatrix,
    precision: Precision,
    transfers: Transfers,
    /// Children come before their parents.
    branches: Vec<Arc<Branch>>,
    /// By patch, where its rows are solved for: a branch as the part, and a position in its values as the index.
    solutions: Vec<Stencil>,
}

impl Direct {
    /// Collective.
    pub fn new(runtime: &Runtime, matrix: BlockMatrix, precision: Precision) -> Arc<Self> {
        let world = runtime.world();
        let vertices = Vertices::new(world, &matrix);
        let (transfers, blocks) = Transfers::new(world, &matrix, &vertices);
        let tree = FrontTree::new(&vertices, world.rank());
        let width = tile_width(world, &tree);
        let (branches, pool) =
            Cutting::new(&matrix.pattern.layout, &vertices, &tree, blocks, precision, width).branches();
        pool.allocate(runtime);
        allocate_factors(runtime, &branches, precision);
        let solutions = locate_solutions(&matrix, &branches);
        let branches = branches.into_iter().map(Arc::new).collect();
        Arc::new(Self { matrix, precision, transfers, branches, solutions })
    }

    pub fn bytes(&self) -> usize {
        let bytes = |branch: &Arc<Branch>| match &branch.fronts {
            Fronts::Small(subtree) => subtree.factors.read().bytes(),
            Fronts::Large(front) => front
                .tiles
                .iter()
                .flat_map(|tile| &tile.factor)
                .map(|factor| factor.store.read().bytes())
                .sum(),
        };
        self.branches.iter().map(bytes).sum()
    }
}

/// Collective, since both ends of a message must cut it alike.
fn tile_width(world: &World, tree: &FrontTree) -> usize {
    let mut entries = [tree.nodes.iter().map(|node| node.size.entries() as f64).sum()];
    world.all_reduce(&mut entries, Reduction::Max);
    (entries[0] / TILES).sqrt().clamp(NARROWEST_TILE, WIDEST_TILE) as usize
}

/// Each worker first touches its own factors. It allocates tiles in the order in which a solve reads them, so that
/// they tend to lie end to end, and what is fetched ahead of one is the start of the next.
fn allocate_factors(runtime: &Runtime, branches: &[Branch], precision: Precision) {
    let mut forward = Vec::new();
    let mut back = Vec::new();
    let mut subtrees = Vec::new();
    for branch in branches {
        match &branch.fronts {
            Fronts::Small(subtree) => subtrees.push((branch.home, subtree)),
            Fronts::Large(front) => {
                let [lower, upper] = front.solving_orders();
                forward.extend(lower.into_iter().map(|place| (front, place)));
                back.extend(upper.into_iter().rev().map(|place| (front, place)));
            }
        }
    }
    let workers = runtime.threads();
    runtime.for_each(SET_UP, workers, |worker| {
        let is_here = |home: Home| home.worker(workers) == worker;
        for (_, subtree) in subtrees.iter().filter(|(home, _)| is_here(*home)) {
            *subtree.factors.write() =
                FrontStore::new(precision, subtree.fronts.iter().map(|front| front.size));
        }
        for &(front, [row, column]) in forward.iter().chain(back.iter().rev()) {
            if is_here(front.tile(row, column).home) {
                // Rounding in an inverse would spread through the elimination, magnified by its condition.
                let precision = if row == column { precision.arithmetic() } else { precision };
                let factor = front.factor(row, column);
                *factor.store.write() = Store::new(precision, factor.extent.end());
            }
        }
    });
}

/// See [`Direct::solutions`].
fn locate_solutions(matrix: &BlockMatrix, branches: &[Branch]) -> Vec<Stencil> {
    let mut solutions: Vec<Vec<Slot>> =
        matrix.pattern.patches.iter().map(|rows| vec![Slot::default(); rows.count()]).collect();
    for (part, branch) in (0..).zip(branches) {
        for (link, &index) in branch.row_starts.iter().enumerate() {
            let row = branch.rows.slot(link);
            solutions[row.part as usize][row.index as usize] = Slot { part, index };
        }
    }
    solutions.into_iter().map(Stencil::new).collect()
}
