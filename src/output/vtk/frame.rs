//! One frame's folder, which has a file for each node.
//!
//! Each rank writes its own piece, at its own place in its node's file. The ranks of a node share one cache of the
//! file, so that is safe on a shared file system too, and none has to hold another's cells.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::vtu::{GRID, Piece, envelope};
use crate::Result;
use crate::output::disk::files::{Draft, cannot_write, write_whole};

const BUFFER_BYTES: usize = 1 << 20;

/// What every rank tells the others of its piece.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Claim {
    /// The lowest rank on its node.
    pub node: usize,
    pub bytes: usize,
}

/// The files of a frame, and where each rank's piece lies in them.
pub(super) struct Frame {
    folder: PathBuf,
    name: String,
    /// By rank.
    claims: Vec<Claim>,
    /// In ascending order.
    nodes: Vec<usize>,
}

impl Frame {
    /// Its folder goes inside `parent`.
    pub fn new(parent: &Path, name: &str, claims: Vec<Claim>) -> Self {
        let nodes = (0..claims.len()).filter(|&rank| claims[rank].node == rank).collect();
        Self { folder: parent.join(name), name: name.to_owned(), claims, nodes }
    }

    /// The name of the file that stands for the whole frame.
    pub fn entry(&self) -> String {
        format!("{}.{}", self.name, if self.nodes.len() == 1 { "vtu" } else { "pvtu" })
    }

    /// The names of the nodes' files.
    pub fn files(&self) -> Vec<String> {
        self.nodes.iter().map(|&node| self.file_of(node)).collect()
    }

    fn file_of(&self, node: usize) -> String {
        match self.nodes.len() {
            1 => self.entry(),
            _ => format!("{}-node-{:04}.vtu", self.name, self.nodes.partition_point(|&other| other < node)),
        }
    }

    /// The nodes' files while they are written.
    pub fn drafts(&self) -> Vec<Draft> {
        self.files().iter().map(|file| Draft::of(&self.folder.join(file))).collect()
    }

    /// Puts a piece in its node's draft. The ranks may do so in any order, or at once.
    pub fn write_piece(&self, rank: usize, piece: &Piece) -> Result<()> {
        let node = self.claims[rank].node;
        let path = self.folder.join(self.file_of(node));
        let bytes = |claims: &[Claim]| -> usize {
            claims.iter().filter(|claim| claim.node == node).map(|claim| claim.bytes).sum()
        };
        let [head, tail] = envelope(GRID, "");
        let attempt = || -> io::Result<()> {
            fs::create_dir_all(&self.folder)?;
            let file =
                File::options().write(true).create(true).truncate(false).open(Draft::path_for(&path))?;
            let mut file = BufWriter::with_capacity(BUFFER_BYTES, file);
            if rank == node {
                let end_of_pieces = head.len() + bytes(&self.claims);
                // A launch that was killed may have left a longer draft.
                file.get_ref().set_len((end_of_pieces + tail.len()) as u64)?;
                file.write_all(head.as_bytes())?;
                file.seek(SeekFrom::Start(end_of_pieces as u64))?;
                file.write_all(tail.as_bytes())?;
            }
            file.seek(SeekFrom::Start((head.len() + bytes(&self.claims[..rank])) as u64))?;
            piece.write(&mut file)?;
            file.into_inner()?.sync_data()
        };
        attempt().map_err(|cause| cannot_write(&path, cause))
    }

    /// Gives the drafts their names, once all pieces are in them, and joins several with an index.
    pub fn publish(&self, drafts: Vec<Draft>, index: &str) -> Result<()> {
        drafts.into_iter().try_for_each(Draft::publish)?;
        if self.nodes.len() == 1 {
            return Ok(());
        }
        write_whole(&self.folder.join(self.entry()), |file| file.write_all(index.as_bytes()))
    }
}

#[cfg(test)]
mod tests {
    use schurflow_kernels::shape::Shape;
    use schurflow_runtime::Runtime;

    use super::*;
    use crate::output::field::gas::Gas;
    use crate::output::field::{Cell, Field, FieldLayout};

    fn piece(runtime: &Runtime, cells: usize) -> Piece {
        let gas = Gas { gamma: 1.4, mach: 0.1 };
        let layout = FieldLayout { dimension: 2, variables: 4, order: 1, geometry_order: 1, gas };
        let cell =
            |id| Cell { id, shape: Shape::Quad, nodes: Shape::Quad.vertices().to_vec(), state: Vec::new() };
        Piece::new(runtime, &Field { layout, cells: (0..cells).map(cell).collect() }, |_| Vec::new())
    }

    #[test]
    fn ranks_dealt_round_two_nodes_fill_a_file_for_each_in_any_order() {
        let runtime = crate::output::one_thread();
        let pieces = [3, 40, 0, 1, 17].map(|cells| piece(&runtime, cells));
        let claims = (0..5).map(|rank| Claim { node: rank % 2, bytes: pieces[rank].length() }).collect();
        let parent = tempfile::tempdir().unwrap();
        let frame = Frame::new(parent.path(), "step-7", claims);
        fs::create_dir(&frame.folder).unwrap();
        fs::write(frame.folder.join("step-7-node-0001.vtu.partial"), [b'x'; 100_000]).unwrap();

        [3, 4, 0, 1, 2].into_iter().for_each(|rank| frame.write_piece(rank, &pieces[rank]).unwrap());
        frame.publish(frame.drafts(), &pieces[0].index(&frame.files())).unwrap();

        assert_eq!(fs::read_dir(&frame.folder).unwrap().count(), 3);
        let index = fs::read_to_string(frame.folder.join("step-7.pvtu")).unwrap();
        for node in 0..2 {
            let [head, tail] = envelope(GRID, "");
            let mut expected = head.into_bytes();
            pieces.iter().skip(node).step_by(2).for_each(|piece| piece.write(&mut expected).unwrap());
            expected.extend(tail.bytes());
            let name = format!("step-7-node-000{node}.vtu");
            assert!(index.contains(&name) && fs::read(frame.folder.join(&name)).unwrap() == expected);
        }
    }
}
