//! What passes between a branch and its parent.

use std::ops::Range;

use schurflow_kernels::dense::Precision;
use schurflow_runtime::Data;

use crate::linear::vector::Buffer;

#[derive(Clone)]
pub(super) struct Edge {
    /// The rank at the other end, if that is not this one.
    pub peer: Option<usize>,
    /// How the border is cut into the rows of tiles, and likewise into their columns.
    pub spans: Vec<Range<usize>>,
    /// The Schur complement, by columns of tiles. Each is column-major, in the precision of the arithmetic.
    pub tiles: Vec<Buffer>,
    /// On the border: the right side on the way up, and the solution on the way down.
    pub values: Buffer,
}

impl Edge {
    /// It takes over the memory of `spare` tiles, the last first. A message cannot, since it must be just as long
    /// on both ranks.
    pub fn new(
        peer: Option<usize>,
        spans: Vec<Range<usize>>,
        precision: Precision,
        spare: &mut Vec<Buffer>,
    ) -> Self {
        let mut tiles = Vec::new();
        for columns in &spans {
            for rows in &spans {
                let bytes = rows.len() * columns.len() * precision.arithmetic().bytes();
                let length = bytes.div_ceil(size_of::<f64>());
                let tile = spare.pop_if(|_| peer.is_none()).unwrap_or_default();
                if tile.read().len() < length {
                    *tile.write() = vec![0.0; length];
                }
                tiles.push(tile);
            }
        }
        let border = spans.last().map_or(0, |span| span.end);
        Self { peer, spans, tiles, values: Data::new(vec![0.0; border]) }
    }

    pub fn tile(&self, row: usize, column: usize) -> &Buffer {
        &self.tiles[column * self.spans.len() + row]
    }

    /// The tiles whose memory may be taken over once they have been read.
    pub fn reusable_tiles(&self) -> impl Iterator<Item = Buffer> {
        self.tiles.iter().filter(|_| self.peer.is_none()).cloned()
    }
}
