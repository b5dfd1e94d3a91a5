//! One frame's folder, which has a file for each node.
//!
//! Each rank writes its own cells, at their own places in its node's file. The ranks of a node share one cache of the
//! file, so that is safe on a shared file system too, and none has to hold another's cells.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use super::share::{NodeShare, Stretch};
use super::vtu::{Piece, Size};
use crate::Result;
use crate::output::disk::files::{PartialFile, cannot_write, write_whole};

const BUFFER_BYTES: usize = 1 << 20;

/// What every rank tells the others of its piece.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Claim {
    /// The lowest rank on its node.
    pub node: usize,
    pub size: Size,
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
    pub fn drafts(&self) -> Vec<PartialFile> {
        self.files().iter().map(|file| PartialFile::of(&self.folder.join(file))).collect()
    }

    /// The ranks that write to the same file as this one, itself included.
    fn mates(&self, rank: usize) -> impl Iterator<Item = usize> {
        (0..self.claims.len()).filter(move |&other| self.claims[other].node == self.claims[rank].node)
    }

    /// How much comes before a rank's piece in its file.
    pub fn size_before(&self, rank: usize) -> Size {
        self.mates(rank).take_while(|&mate| mate < rank).map(|mate| self.claims[mate].size).sum()
    }

    /// `stretches` are by rank, of pieces that already [follow](Piece::follow) one another.
    pub fn share(&self, rank: usize, stretches: &[Vec<Stretch>]) -> NodeShare {
        NodeShare {
            place: self.mates(rank).take_while(|&mate| mate < rank).count(),
            total: self.mates(rank).map(|mate| self.claims[mate].size).sum(),
            stretches: self.mates(rank).map(|mate| stretches[mate].clone()).collect(),
        }
    }

    /// Puts a piece in its node's draft. The ranks may do so in any order, or at once.
    pub fn write_piece(&self, rank: usize, share: &NodeShare, piece: &Piece) -> Result<()> {
        let path = self.folder.join(self.file_of(self.claims[rank].node));
        let attempt = || -> io::Result<()> {
            fs::create_dir_all(&self.folder)?;
            let file = File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(PartialFile::path_for(&path))?;
            let mut file = BufWriter::with_capacity(BUFFER_BYTES, file);
            let length = share.write(piece, &mut file)?;
            let file = file.into_inner()?;
            if share.place == 0 {
                // A launch that was killed may have left a longer draft.
                file.set_len(length)?;
            }
            file.sync_data()
        };
        attempt().map_err(|cause| cannot_write(&path, cause))
    }

    /// Gives the drafts their names, once all pieces are in them, and joins several with an index.
    pub fn publish(&self, drafts: Vec<PartialFile>, index: &str) -> Result<()> {
        drafts.into_iter().try_for_each(PartialFile::publish)?;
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

    /// Triangles and quads, of which no two are alike.
    fn piece(runtime: &Runtime, ids: &[usize]) -> Piece {
        let gas = Gas { gamma: 1.4, mach: 0.1 };
        let layout = FieldLayout {
            dimension: 2,
            variables: 4,
            additions: Default::default(),
            order: 1,
            geometry_order: 1,
            gas,
        };
        let cell = |&id: &usize| {
            let shape = [Shape::Triangle, Shape::Quad][id % 2];
            let nodes = shape.vertices().iter().map(|vertex| vertex.map(|x| x + 0.37 * id as f64)).collect();
            Cell { id, shape, nodes, state: Vec::new() }
        };
        Piece::new(runtime, &Field { layout, cells: ids.iter().map(cell).collect() }, |_| Vec::new())
    }

    /// Writes a frame as ranks would, the last first. Each has a node, and the numbers of its cells.
    fn write(runtime: &Runtime, parent: &Path, name: &str, ranks: &[(usize, Vec<usize>)]) {
        let mut pieces: Vec<Piece> = ranks.iter().map(|(_, ids)| piece(runtime, ids)).collect();
        let claims = ranks.iter().zip(&pieces).map(|(&(node, _), piece)| Claim { node, size: piece.size() });
        let frame = Frame::new(parent, name, claims.collect());
        pieces.iter_mut().enumerate().for_each(|(rank, piece)| piece.follow(frame.size_before(rank)));
        let stretches: Vec<_> = pieces.iter().map(Stretch::all_of).collect();
        for (rank, piece) in pieces.iter().enumerate().rev() {
            frame.write_piece(rank, &frame.share(rank, &stretches), piece).unwrap();
        }
        frame.publish(frame.drafts(), &pieces[0].index(&frame.files())).unwrap();
    }

    #[test]
    fn ranks_dealt_round_two_nodes_write_the_files_that_one_rank_on_each_would() {
        let runtime = crate::output::one_thread();
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..20 {
            let ids =
                |random: &mut fastrand::Rng| (0..random.usize(..5)).map(|_| random.usize(..999)).collect();
            let ranks: Vec<(usize, Vec<usize>)> = (0..9).map(|rank| (rank % 2, ids(&mut random))).collect();
            let parent = tempfile::tempdir().unwrap();
            let folder = parent.path().join("step-7");
            fs::create_dir(&folder).unwrap();
            fs::write(folder.join("step-7-node-0001.vtu.partial"), [b'x'; 100_000]).unwrap();
            write(&runtime, parent.path(), "step-7", &ranks);

            assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
            let index = fs::read_to_string(folder.join("step-7.pvtu")).unwrap();
            for node in 0..2 {
                let all = ranks.iter().filter(|rank| rank.0 == node).flat_map(|rank| rank.1.clone());
                write(&runtime, parent.path(), "alone", &[(0, all.collect())]);
                let name = format!("step-7-node-000{node}.vtu");
                assert!(index.contains(&name));
                assert_eq!(
                    fs::read_to_string(folder.join(name)).unwrap(),
                    fs::read_to_string(parent.path().join("alone/alone.vtu")).unwrap()
                );
            }
        }
    }
}
