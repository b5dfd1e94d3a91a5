//! What passes between a branch and its parent.

use std::ops::Range;

use schurflow_kernels::dense::Precision;
use schurflow_runtime::{Data, Runtime};

use crate::linear::tasks::SET_UP;
use crate::linear::vector::{Buffer, touched_zeros};

#[derive(Clone)]
pub(super) struct Edge {
    /// The rank at the other end, if that is not this one.
    pub peer: Option<usize>,
    /// How the border is cut into the rows of tiles, and likewise into their columns.
    pub spans: Vec<Range<usize>>,
    /// The Schur complement, by columns of tiles. Each is column-major, in the precision of the arithmetic.
    pub tiles: Vec<Buffer>,
    /// The same, as the pool knows them.
    rooms: Vec<Room>,
    /// On the border: the right side on the way up, and the solution on the way down.
    pub values: Buffer,
}

/// The memory of all Schur complements. It is planned first, and then allocated by all workers.
pub(super) struct TilePool {
    precision: Precision,
    /// Each with the length of the largest tile that it will hold.
    buffers: Vec<(Buffer, usize)>,
}

/// Names one of a pool's buffers.
#[derive(Clone, Copy)]
pub(super) struct Room(usize);

impl Edge {
    pub fn tile(&self, row: usize, column: usize) -> &Buffer {
        &self.tiles[column * self.spans.len() + row]
    }

    /// Those that may be taken over once they have been read.
    pub fn reusable_rooms(&self) -> impl Iterator<Item = Room> {
        self.rooms.iter().filter(|_| self.peer.is_none()).copied()
    }
}

impl TilePool {
    pub fn new(precision: Precision) -> Self {
        Self { precision: precision.arithmetic(), buffers: Vec::new() }
    }

    /// It takes over `spare` rooms, the largest first. A message cannot, since it must be just as long on both ranks.
    pub fn edge(&mut self, peer: Option<usize>, spans: Vec<Range<usize>>, spare: &mut Vec<Room>) -> Edge {
        spare.sort_by_key(|room| self.buffers[room.0].1);
        let mut rooms = Vec::new();
        for columns in &spans {
            for rows in &spans {
                let room = spare.pop_if(|_| peer.is_none()).unwrap_or_else(|| {
                    self.buffers.push((Buffer::default(), 0));
                    Room(self.buffers.len() - 1)
                });
                let bytes = rows.len() * columns.len() * self.precision.bytes();
                let length = &mut self.buffers[room.0].1;
                *length = bytes.div_ceil(size_of::<f64>()).max(*length);
                rooms.push(room);
            }
        }
        let tiles = rooms.iter().map(|room| self.buffers[room.0].0.clone()).collect();
        let border = spans.last().map_or(0, |span| span.end);
        Edge { peer, spans, tiles, rooms, values: Data::new(vec![0.0; border]) }
    }

    pub fn allocate(self, runtime: &Runtime) {
        runtime.for_each(SET_UP, self.buffers.len(), |room| {
            let (buffer, length) = &self.buffers[room];
            *buffer.write() = touched_zeros(*length);
        });
    }
}
