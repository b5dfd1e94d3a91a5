//! What lines tell each other: numbers at the points of their surfaces.

use bumpalo::Bump;

use super::rows::{CHUNK, Chunk, lanes, lanes_mut};

/// The pressure, and the flux out of the line.
pub(super) const SOUND: usize = 2;

/// Density, temperature, and the velocity's Cartesian components.
pub(super) const CARRIED: usize = 5;

/// The traces of some lines, one after the other. Each line has a row for each layer and then one for each end.
#[derive(Debug)]
pub struct SurfaceValues {
    pub(super) sound: Vec<[Chunk; SOUND]>,
    pub(super) carried: Vec<[Chunk; CARRIED]>,
}

/// The trace that arrives at a point.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// Which of a line's [`Neighbours::senders`] has it. The line's own traces are the first.
    pub sender: u32,
    /// Its position there. One past the end stands for silence.
    pub position: u32,
}

/// A line's view of the others.
#[derive(Clone, Copy)]
pub struct Neighbours<'a> {
    /// For each of the line's traces.
    pub origins: &'a [Origin],
    /// Absent for those that have sent nothing yet, and for the first.
    pub senders: &'a [Option<&'a SurfaceValues>],
    /// Where the line's traces start among its own.
    pub first: usize,
}

impl SurfaceValues {
    /// For so many points. The calling thread touches the memory first, which places it near that thread.
    pub fn new(points: usize) -> Self {
        let one = Chunk::splat(1.0);
        Self { sound: vec![[one; SOUND]; points / CHUNK], carried: vec![[one; CARRIED]; points / CHUNK] }
    }

    /// Forgets the sound of the last solve.
    pub fn silence(&mut self) {
        self.sound.fill([Chunk::ZERO; SOUND]);
    }

    /// The numbers at each point of a message: of sound, and perhaps of what the flow carries.
    pub fn quantities(carries: bool) -> usize {
        if carries { SOUND + CARRIED } else { SOUND }
    }

    /// Fills a message from some points.
    pub fn pack(&self, positions: &[u32], carries: bool, message: &mut [f32]) {
        for (&position, numbers) in positions.iter().zip(message.chunks_exact_mut(Self::quantities(carries)))
        {
            let chunk = position as usize / CHUNK;
            for (number, quantity) in
                numbers.iter_mut().zip(self.sound[chunk].iter().chain(&self.carried[chunk]))
            {
                *number = quantity.0[position as usize % CHUNK];
            }
        }
    }

    /// Sets the first points from a message.
    pub fn unpack(&mut self, points: usize, carries: bool, message: &[f32]) {
        for (point, numbers) in (0..points).zip(message.chunks_exact(Self::quantities(carries))) {
            let quantities = self.sound[point / CHUNK].iter_mut().chain(&mut self.carried[point / CHUNK]);
            numbers.iter().zip(quantities).for_each(|(&number, quantity)| quantity.0[point % CHUNK] = number);
        }
    }
}

impl Neighbours<'_> {
    /// The chunks of the line's own traces.
    pub(super) fn own_chunks(&self) -> std::ops::Range<usize> {
        self.first / CHUNK..(self.first + self.origins.len()) / CHUNK
    }

    /// Collects one kind of trace at the line's first points, in rows by quantity.
    pub(super) fn gather<const N: usize>(
        &self,
        own: &SurfaceValues,
        kind: fn(&SurfaceValues) -> &[[Chunk; N]],
        rows: &mut [Chunk],
        arena: &Bump,
    ) {
        let senders =
            arena.alloc_slice_fill_iter(self.senders.iter().map(|sender| sender.map_or(&[][..], kind)));
        senders[0] = kind(own);
        let silence = [Chunk::ZERO; N];
        let length = lanes(rows).len() / N;
        let mut rows = lanes_mut(rows).chunks_exact_mut(length);
        let rows: [&mut [f32]; N] =
            std::array::from_fn(|_| &mut rows.next().expect("there are N rows")[..length]);
        for (point, origin) in self.origins[..length].iter().enumerate() {
            let position = origin.position as usize;
            let trace = senders[origin.sender as usize].get(position / CHUNK).unwrap_or(&silence);
            for quantity in 0..N {
                rows[quantity][point] = trace[quantity].0[position % CHUNK];
            }
        }
    }
}
