//! One rank's share of its node's VTU file.
//!
//! The file has a single piece, since meshio silently drops the cells of all pieces but the last. So the ranks each
//! fill a stretch of every array. Base64 encodes three bytes at a time, and a rank leaves an incomplete last group to
//! the next.

use std::io::{self, Seek, SeekFrom, Write};

use base64::prelude::BASE64_STANDARD;
use base64::write::EncoderWriter;
use bytemuck::{Pod, Zeroable};

use super::vtu::{Piece, Size};

/// The bytes in one group of base64, and the characters that they become.
const GROUP_BYTES: usize = 3;
const GROUP_CHARACTERS: usize = 4;

/// What a rank tells the others of its stretch of one array.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Stretch {
    bytes: u64,
    /// Its last bytes, after zeros if it has fewer.
    tail: [u8; 8],
}

pub(super) struct NodeShare {
    /// This rank's place among those of its node.
    pub place: usize,
    /// Of all their pieces together.
    pub total: Size,
    /// By place, then by array.
    pub stretches: Vec<Vec<Stretch>>,
}

impl Stretch {
    /// One for each of a piece's arrays.
    pub fn all_of(piece: &Piece) -> Vec<Self> {
        let of_parts = |parts: &[&[u8]]| {
            let mut tail = [0; 8];
            let backwards = parts.iter().flat_map(|part| *part).rev();
            tail.iter_mut().rev().zip(backwards).for_each(|(slot, byte)| *slot = *byte);
            Self { bytes: parts.iter().map(|part| part.len() as u64).sum(), tail }
        };
        piece.arrays().iter().map(|array| of_parts(&array.parts)).collect()
    }

    fn known_bytes(&self) -> &[u8] {
        &self.tail[self.tail.len().saturating_sub(self.bytes as usize)..]
    }
}

impl NodeShare {
    /// The first rank of the node also writes the markup. Returns the length of the whole file.
    pub fn write(&self, piece: &Piece, file: &mut (impl Write + Seek)) -> io::Result<u64> {
        let [head, tail] = Piece::envelope(self.total);
        let mut position = self.write_markup(&head, 0, file)?;
        for (index, array) in piece.arrays().iter().enumerate() {
            position = self.write_markup(&array.before, position, file)?;
            position = self.write_stretch(index, &array.parts, position, file)?;
            position = self.write_markup(&array.after, position, file)?;
        }
        self.write_markup(&tail, position, file)
    }

    /// Returns where the text ends.
    fn write_markup(&self, text: &str, position: u64, file: &mut (impl Write + Seek)) -> io::Result<u64> {
        if self.place == 0 {
            file.seek(SeekFrom::Start(position))?;
            file.write_all(text.as_bytes())?;
        }
        Ok(position + text.len() as u64)
    }

    /// An array is one run of base64: its length in bytes, then each rank's stretch. Returns where that run ends.
    fn write_stretch(
        &self,
        array: usize,
        parts: &[&[u8]],
        position: u64,
        file: &mut (impl Write + Seek),
    ) -> io::Result<u64> {
        let stretches: Vec<Stretch> = self.stretches.iter().map(|stretches| stretches[array]).collect();
        let header = stretches.iter().map(|stretch| stretch.bytes).sum::<u64>().to_ne_bytes();
        // The bytes of the run, counted from its beginning, at which a rank takes over.
        let end_of = |places: usize| {
            header.len() + stretches[..places].iter().map(|stretch| stretch.bytes as usize).sum::<usize>()
        };
        let handover = |place: usize| match place {
            0 => 0,
            _ if place == stretches.len() => end_of(place),
            _ => end_of(place) / GROUP_BYTES * GROUP_BYTES,
        };
        let in_file = |byte: usize| position + (byte.div_ceil(GROUP_BYTES) * GROUP_CHARACTERS) as u64;

        let start = handover(self.place);
        let earlier = stretches[..self.place].iter().flat_map(Stretch::known_bytes);
        let earlier: Vec<u8> = header.iter().chain(earlier).copied().collect();
        let inherited = &earlier[earlier.len() - (end_of(self.place) - start)..];

        file.seek(SeekFrom::Start(in_file(start)))?;
        let mut encoder = EncoderWriter::new(file, &BASE64_STANDARD);
        let mut remaining = handover(self.place + 1) - start;
        for part in [inherited].iter().chain(parts) {
            let taken = part.len().min(remaining);
            encoder.write_all(&part[..taken])?;
            remaining -= taken;
        }
        encoder.finish()?;
        Ok(in_file(end_of(stretches.len())))
    }
}
