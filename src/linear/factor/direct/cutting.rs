//! Cuts the tree of fronts into branches: subtrees of small fronts at the bottom, and single large fronts above.

use std::ops::Range;

use schurflow_kernels::dense::{Extent, FrontStore, Precision, Run, Store};
use schurflow_runtime::{Data, Home};

use super::branch::{
    Branch, FrontBlock, Fronts, Overlap, SmallFront, Subtree, Tile, TileFactor, TiledFront, Waiting,
};
use super::edge::{Edge, Room, TilePool};
use super::transfer::MatrixBlock;
use super::tree::FrontTree;
use super::vertices::{Vertex, Vertices};
use crate::linear::layout::Layout;
use crate::linear::stencil::{Slot, Stencil};
use crate::linear::vector::Buffer;

/// A front is large, and a subtree full, once its factors would fill this many tiles.
const TILES_IN_BRANCH: usize = 4;

pub(super) struct Cutting<'a> {
    vertices: &'a Vertices,
    tree: &'a FrontTree,
    precision: Precision,
    tile_width: usize,
    /// A rank that has no patch still joins the fronts of others, so it has one home.
    homes: usize,
    /// By node, the blocks that its front takes.
    blocks: Vec<Vec<MatrixBlock>>,
    /// By node, the branch that ends in it.
    ending_in: Vec<Option<usize>>,
    /// By vertex, its row if this rank owns that.
    slots: Vec<Option<Slot>>,
    in_values: Positions<'a>,
    in_front: Positions<'a>,
    branches: Vec<Branch>,
    pool: TilePool,
    /// By branch, what it hands on to its parent's construction.
    legacies: Vec<Legacy>,
}

#[derive(Default)]
struct Legacy {
    /// The patches with rows in the branch or below it.
    patches: Range<usize>,
    /// Tiles of Schur complements further down, which have all been read by the time the branch is done.
    spare: Vec<Room>,
}

/// Where the unknowns of some vertices start, when they are laid end to end.
struct Positions<'a> {
    sizes: &'a [usize],
    starts: Vec<u32>,
}

impl<'a> Cutting<'a> {
    pub fn new(
        layout: &Layout,
        vertices: &'a Vertices,
        tree: &'a FrontTree,
        blocks: Vec<MatrixBlock>,
        precision: Precision,
        tile_width: usize,
    ) -> Self {
        let mut slots = vec![None; vertices.sizes.len()];
        for (slot, vertex) in layout.slots().zip(&vertices.of_row) {
            if let Some(vertex) = vertex.filter(|_| (slot.part as usize) < layout.patches) {
                slots[vertex as usize] = Some(slot);
            }
        }
        let positions = || Positions { sizes: &vertices.sizes, starts: vec![0; vertices.sizes.len()] };
        Self {
            homes: layout.patches.max(1),
            blocks: by_node(tree, vertices, blocks),
            ending_in: vec![None; tree.nodes.len()],
            in_values: positions(),
            in_front: positions(),
            branches: Vec::new(),
            pool: TilePool::new(precision),
            legacies: Vec::new(),
            vertices,
            tree,
            precision,
            tile_width,
            slots,
        }
    }

    /// Children come before their parents. Neither the factors nor the pool have memory yet.
    pub fn branches(mut self) -> (Vec<Branch>, TilePool) {
        let tree = self.tree;
        let share = TILES_IN_BRANCH * self.tile_width.pow(2);
        let mut is_large = vec![false; tree.nodes.len()];
        let mut gathered = vec![0; tree.nodes.len()];
        for (number, node) in tree.nodes.iter().enumerate() {
            is_large[number] = node.size.entries() >= share
                || number >= tree.interface
                || node.children.iter().any(|&child| is_large[child]);
            let entries =
                node.size.entries() + node.children.iter().map(|&child| gathered[child]).sum::<usize>();
            if is_large[number] {
                for &child in &node.children {
                    if self.ending_in[child].is_none() {
                        self.end_branch(child, false);
                    }
                }
                self.end_branch(number, true);
            } else if entries >= share {
                self.end_branch(number, false);
            } else {
                gathered[number] = entries;
            }
        }
        (self.branches, self.pool)
    }

    /// Adds the branch of a node and all below it that are in none yet.
    fn end_branch(&mut self, top: usize, is_large: bool) {
        let tree = self.tree;
        let members = self.members(top);
        let border = &tree.nodes[top].border;
        let pivots = members.iter().flat_map(|&member| &tree.nodes[member].pivots);
        self.in_values.set(pivots.clone().chain(border));

        // Separators give their right side to the interface, like their blocks.
        let entering: Vec<Vertex> = match top {
            _ if top < tree.interface => pivots.copied().collect(),
            _ if top == tree.interface => pivots.chain(border).copied().collect(),
            _ => Vec::new(),
        };
        let (slots, row_starts): (Vec<Slot>, Vec<u32>) = entering
            .iter()
            .filter_map(|&vertex| Some((self.slots[vertex as usize]?, self.in_values.run(vertex).start)))
            .unzip();

        let mut legacy = self.inherit(&members, &slots);
        let mut children = Vec::new();
        let (fronts, parent) = if is_large {
            let front = self.tiled_front(top, &legacy.patches, &mut children);
            let peer = tree.parent_rank.filter(|_| top + 1 == tree.nodes.len());
            let parent = self.pool.edge(peer, self.spans(border, 0), &mut legacy.spare);
            legacy.spare.extend(children.iter().flat_map(|(edge, _)| edge.reusable_rooms()));
            (Fronts::Large(front.into()), parent)
        } else {
            let subtree = self.subtree(&members, &mut children);
            // It has read its children's Schur complements before it writes its own, so it can take their room.
            legacy.spare.extend(children.iter().flat_map(|(edge, _)| edge.reusable_rooms()));
            let whole = Vec::from_iter(Some(0..tree.nodes[top].size.border));
            (Fronts::Small(subtree.into()), self.pool.edge(None, whole, &mut legacy.spare))
        };

        let pivots = members.iter().map(|&member| tree.nodes[member].size.pivots).sum();
        let middle = slots.get(slots.len() / 2).map_or(0, |slot| slot.part as usize);
        self.ending_in[top] = Some(self.branches.len());
        self.legacies.push(legacy);
        self.branches.push(Branch {
            home: Home::new(middle, self.homes),
            values: Data::new(vec![0.0; pivots + tree.nodes[top].size.border]),
            rows: Stencil::new(slots),
            pivots,
            row_starts,
            parent,
            children,
            fronts,
        });
    }

    /// In postorder, with each node's first child last.
    fn members(&self, top: usize) -> Vec<usize> {
        let mut members = Vec::new();
        let mut open = vec![top];
        while let Some(node) = open.pop() {
            members.push(node);
            let children = self.tree.nodes[node].children.iter().rev();
            open.extend(children.filter(|&&child| self.ending_in[child].is_none()));
        }
        members.reverse();
        members
    }

    /// Joins the legacies of a branch's children, and the patches of its own rows.
    fn inherit(&mut self, members: &[usize], rows: &[Slot]) -> Legacy {
        let mut patches: Vec<Range<usize>> =
            rows.iter().map(|row| row.part as usize..row.part as usize + 1).collect();
        let mut spare = Vec::new();
        for &child in members.iter().flat_map(|&member| &self.tree.nodes[member].children) {
            if let Some(branch) = self.ending_in[child] {
                let mut legacy = std::mem::take(&mut self.legacies[branch]);
                patches.push(legacy.patches);
                spare.append(&mut legacy.spare);
            }
        }
        let hull = patches.into_iter().reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        Legacy { patches: hull.unwrap_or(0..1), spare }
    }

    /// The fronts' children in other branches join `children`.
    fn subtree(&mut self, members: &[usize], children: &mut Vec<(Edge, Vec<Run>)>) -> Subtree {
        let fronts: Vec<SmallFront> =
            members.iter().map(|&member| self.small_front(member, children)).collect();
        let factors = Data::new(FrontStore::new(self.precision, std::iter::empty()));
        Subtree { stack: stack_entries(&fronts), fronts, factors }
    }

    fn small_front(&mut self, number: usize, children: &mut Vec<(Edge, Vec<Run>)>) -> SmallFront {
        let node = &self.tree.nodes[number];
        self.in_front.set(node.pivots.iter().chain(&node.border));
        let mut updates = Vec::new();
        for &child in &node.children {
            let below = &self.tree.nodes[child];
            let waiting = match self.ending_in[child] {
                Some(branch) => {
                    children.push((self.branches[branch].parent.clone(), self.in_values.runs(&below.border)));
                    Waiting::Child(children.len() - 1)
                }
                None => Waiting::Stack(below.size.border.pow(2)),
            };
            updates.push((waiting, self.in_front.runs(&below.border)));
        }
        let block = |&MatrixBlock { row, column, source }: &MatrixBlock| FrontBlock {
            source,
            rows: self.in_front.run(row),
            columns: self.in_front.run(column),
        };
        SmallFront {
            size: node.size,
            start: node.pivots.first().map_or(0, |&first| self.in_values.run(first).start as usize),
            border: self.in_values.runs(&node.border),
            blocks: self.blocks[number].iter().map(block).collect(),
            updates,
        }
    }

    /// The front is its whole branch, so its unknowns lie as the values do. Its children join `children`.
    fn tiled_front(
        &mut self,
        number: usize,
        patches: &Range<usize>,
        children: &mut Vec<(Edge, Vec<Run>)>,
    ) -> TiledFront {
        let tree = self.tree;
        let node = &tree.nodes[number];
        let mut spans = self.spans(&node.pivots, 0);
        let segments: Vec<Buffer> = spans.iter().map(|span| Data::new(vec![0.0; span.len()])).collect();
        spans.extend(self.spans(&node.border, node.size.pivots));

        let count = spans.len();
        let tile = |row: usize, column: usize| {
            let extent = Extent { offset: 0, rows: spans[row].len(), columns: spans[column].len() };
            let factor = (row.min(column) < segments.len()).then(|| TileFactor {
                extent,
                store: Data::new(Store::new(self.precision, 0)),
                product: Data::new(vec![0.0; extent.rows]),
            });
            // The tiles of a row or of a column can run side by side, so they get different homes.
            let patch = patches.start + (row + column) % count * patches.len() / count;
            Tile { home: Home::new(patch, self.homes), blocks: Vec::new(), factor }
        };
        let mut tiles: Vec<Tile> =
            (0..count * count).map(|index| tile(index % count, index / count)).collect();
        for block in &self.blocks[number] {
            let (row, rows) = locate(&spans, self.in_values.run(block.row));
            let (column, columns) = locate(&spans, self.in_values.run(block.column));
            tiles[column * count + row].blocks.push(FrontBlock { source: block.source, rows, columns });
        }

        let local = |&child: &usize| {
            let branch = self.ending_in[child].expect("each child of a large front ends a branch");
            (self.branches[branch].parent.clone(), &tree.nodes[child].border)
        };
        let mut edges: Vec<_> = node.children.iter().map(local).collect();
        if let Some((peer, border)) = &node.remote_child {
            edges.push((self.pool.edge(Some(*peer), self.spans(border, 0), &mut Vec::new()), border));
        }
        let mut overlaps = Vec::new();
        for (edge, border) in edges {
            overlaps.push(self.overlaps(&spans, &edge.spans, border));
            children.push((edge, self.in_values.runs(border)));
        }
        TiledFront { spans, segments, tiles, overlaps }
    }

    /// Cuts the unknowns of some vertices, counted from `start`, into even spans of whole vertices.
    fn spans(&self, vertices: &[Vertex], start: usize) -> Vec<Range<usize>> {
        let count = self.vertices.unknowns(vertices).div_ceil(self.tile_width).min(vertices.len());
        let mut end = start;
        let span = |index: usize| {
            let members = &vertices[index * vertices.len() / count..(index + 1) * vertices.len() / count];
            let start = end;
            end += self.vertices.unknowns(members);
            start..end
        };
        (0..count).map(span).collect()
    }

    /// By span of a front, what it shares with the spans of a child's border.
    fn overlaps(
        &self,
        spans: &[Range<usize>],
        child_spans: &[Range<usize>],
        border: &[Vertex],
    ) -> Vec<Vec<Overlap>> {
        let mut by_span: Vec<Vec<Overlap>> = spans.iter().map(|_| Vec::new()).collect();
        let mut position = 0;
        for run in border.iter().map(|&vertex| self.in_values.run(vertex)) {
            let (span, target) = locate(spans, run);
            let (child_span, source) = locate(child_spans, Run::new(position, run.length as usize));
            position += run.length as usize;
            let overlaps = &mut by_span[span];
            if overlaps.last().is_none_or(|last| last.child_span != child_span) {
                overlaps.push(Overlap { child_span, runs: Vec::new() });
            }
            let runs = &mut overlaps.last_mut().expect("there is one now").runs;
            match runs.last_mut() {
                Some((start, last))
                    if *start + last.length as usize == source.start as usize
                        && last.start + last.length == target.start =>
                {
                    last.length += target.length;
                }
                _ => runs.push((source.start as usize, target)),
            }
        }
        by_span
    }
}

/// The span that a vertex's unknowns lie in, and their place there.
fn locate(spans: &[Range<usize>], run: Run) -> (usize, Run) {
    let span = spans.partition_point(|span| span.end <= run.start as usize);
    (span, Run { start: run.start - spans[span].start as u32, ..run })
}

/// A block goes to the front that eliminates its row or its column, whichever comes first. One between two
/// separators goes to the interface.
fn by_node(tree: &FrontTree, vertices: &Vertices, blocks: Vec<MatrixBlock>) -> Vec<Vec<MatrixBlock>> {
    let mut node_of = vec![tree.interface; vertices.sizes.len()];
    for (number, node) in tree.nodes[..tree.interface].iter().enumerate() {
        node.pivots.iter().for_each(|&vertex| node_of[vertex as usize] = number);
    }
    let mut by_node = vec![Vec::new(); tree.nodes.len()];
    for block in blocks {
        by_node[node_of[block.row.min(block.column) as usize]].push(block);
    }
    by_node
}

fn stack_entries(fronts: &[SmallFront]) -> usize {
    let mut stacked = 0;
    let mut most = 0;
    for front in &fronts[..fronts.len() - 1] {
        for (waiting, _) in &front.updates {
            if let Waiting::Stack(entries) = waiting {
                stacked -= entries;
            }
        }
        stacked += front.size.border.pow(2);
        most = most.max(stacked);
    }
    most
}

impl Positions<'_> {
    fn set<'v>(&mut self, vertices: impl Iterator<Item = &'v Vertex>) {
        let mut next = 0;
        for &vertex in vertices {
            self.starts[vertex as usize] = next;
            next += self.sizes[vertex as usize] as u32;
        }
    }

    fn run(&self, vertex: Vertex) -> Run {
        Run { start: self.starts[vertex as usize], length: self.sizes[vertex as usize] as u32 }
    }

    /// Neighbouring vertices share a run.
    fn runs(&self, vertices: &[Vertex]) -> Vec<Run> {
        let mut runs: Vec<Run> = Vec::new();
        for run in vertices.iter().map(|&vertex| self.run(vertex)) {
            match runs.last_mut() {
                Some(last) if last.start + last.length == run.start => last.length += run.length,
                _ => runs.push(run),
            }
        }
        runs
    }
}
