//! The pieces that the tree of fronts is cut into, with the places of all their numbers.

use std::ops::Range;
use std::sync::Arc;

use schurflow_kernels::dense::{Extent, Front, FrontStore, Run, Store};
use schurflow_runtime::{Data, Home};

use super::edge::Edge;
use super::transfer::BlockSource;
use crate::linear::stencil::Stencil;
use crate::linear::vector::Buffer;

pub(super) struct Branch {
    pub home: Home,
    /// How many unknowns it eliminates.
    pub pivots: usize,
    /// The vector being solved for: on the pivots of each front, and then on the last one's border.
    pub values: Buffer,
    /// The rows whose right side enters here, and where each lies in the values.
    pub rows: Stencil,
    pub row_starts: Vec<u32>,
    pub parent: Edge,
    /// Each with where its border lies in this branch's values.
    pub children: Vec<(Edge, Vec<Run>)>,
    pub fronts: Fronts,
}

#[derive(Clone)]
pub(super) enum Fronts {
    Small(Arc<Subtree>),
    Large(Arc<TiledFront>),
}

/// A block of the matrix, and where it goes in a front or a tile.
pub(super) struct FrontBlock {
    pub source: BlockSource,
    pub rows: Run,
    pub columns: Run,
}

/// Small fronts, which together are one task.
pub(super) struct Subtree {
    /// Each comes right after those below it.
    pub fronts: Vec<SmallFront>,
    /// The most entries of Schur complements that wait for their fronts at once.
    pub stack: usize,
    pub factors: Data<FrontStore>,
}

pub(super) struct SmallFront {
    pub size: Front,
    /// Where its pivots start in the branch's values, and where its border lies there.
    pub start: usize,
    pub border: Vec<Run>,
    pub blocks: Vec<FrontBlock>,
    /// Its children's Schur complements, each with where it goes in this front.
    pub updates: Vec<(Waiting, Vec<Run>)>,
}

/// Where a child's Schur complement waits.
#[derive(Clone, Copy)]
pub(super) enum Waiting {
    /// On top of the subtree's stack, with this many entries.
    Stack(usize),
    /// In the edge of one of the branch's children, as one tile.
    Child(usize),
}

/// One large front, each of whose tiles is a task. Its factors are `(D + L)(I + U)`, with square tiles in `D`.
pub(super) struct TiledFront {
    /// How its unknowns are cut into the rows of tiles, and likewise into their columns: pivots, then border.
    pub spans: Vec<Range<usize>>,
    /// By span of pivots, the vector being solved for.
    pub segments: Vec<Buffer>,
    /// By columns.
    pub tiles: Vec<Tile>,
    /// By child and by span, what the child's Schur complement has there.
    pub overlaps: Vec<Vec<Vec<Overlap>>>,
}

pub(super) struct Tile {
    pub home: Home,
    pub blocks: Vec<FrontBlock>,
    /// Absent in the Schur complement.
    pub factor: Option<TileFactor>,
}

#[derive(Clone)]
pub(super) struct TileFactor {
    pub extent: Extent,
    /// A tile of `D⁻¹`, `L` or `U`.
    pub store: Data<Store>,
    /// In a solve, its product with the vector. Tiles that added to one sum would have to take turns.
    pub product: Buffer,
}

/// The unknowns that one of a front's spans shares with one of a child's.
pub(super) struct Overlap {
    pub child_span: usize,
    /// Each run's start in the child's span, and its place in the front's.
    pub runs: Vec<(usize, Run)>,
}

impl TiledFront {
    pub fn pivot_spans(&self) -> usize {
        self.segments.len()
    }

    pub fn tile(&self, row: usize, column: usize) -> &Tile {
        &self.tiles[column * self.spans.len() + row]
    }

    pub fn factor(&self, row: usize, column: usize) -> &TileFactor {
        self.tile(row, column).factor.as_ref().expect("the tile lies in a row or a column of pivots")
    }
}
