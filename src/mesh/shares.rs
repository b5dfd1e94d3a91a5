//! What `schurflow mesh --ranks` reports: how evenly ranks would share a mesh, and how much they would exchange.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use super::Mesh;
use super::adjacency::Adjacency;
use super::divide::patches;
use super::partition::partition;
use crate::error::Result;

/// The shares of the ranks that get any elements.
#[derive(Debug, Serialize)]
pub(crate) struct Shares {
    ranks: Vec<Share>,
}

#[derive(Debug, Serialize)]
struct Share {
    elements: usize,
    /// Those in patches that touch no other rank, whose work can hide messages.
    interior_elements: usize,
    patches: usize,
    /// Faces with another rank beyond them.
    cut_faces: usize,
    /// The ranks beyond those faces.
    neighbours: usize,
}

impl Mesh {
    pub(crate) fn shares(&self, ranks: usize, patch_size: usize) -> Result<Shares> {
        let mut elements: Vec<u32> = (0..self.len() as u32).collect();
        let owners = partition(self, &elements, ranks)?;
        let owner = |element: u32| owners[element as usize];
        let strangers =
            |&element: &u32| self.neighbours(element).map(owner).filter(move |&rank| rank != owner(element));
        let share = |owned: &[u32]| {
            let (listed, patches) = patches(self, owned, patch_size, owner(owned[0]) as usize);
            let members = patches.iter().map(|patch| &listed[patch.elements.clone()]);
            let interior = members.filter(|members| members.iter().flat_map(strangers).next().is_none());
            Share {
                elements: owned.len(),
                interior_elements: interior.map(<[u32]>::len).sum(),
                patches: patches.len(),
                cut_faces: owned.iter().flat_map(strangers).count(),
                neighbours: owned.iter().flat_map(strangers).collect::<BTreeSet<_>>().len(),
            }
        };
        elements.sort_by_key(|&element| owner(element));
        Ok(Shares { ranks: elements.chunk_by(|&a, &b| owner(a) == owner(b)).map(share).collect() })
    }
}

impl fmt::Display for Shares {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{:<20}{:>10}{:>10}{:>10}", "per rank", "least", "mean", "most")?;
        let mut row = |name: &str, count: fn(&Share) -> usize| {
            let counts = || self.ranks.iter().map(count);
            let mean = counts().sum::<usize>() as f64 / self.ranks.len() as f64;
            let [least, most] = [counts().min(), counts().max()].map(Option::unwrap_or_default);
            writeln!(out, "{name:<20}{least:>10}{mean:>10.1}{most:>10}")
        };
        row("elements", |share| share.elements)?;
        row("in interior patches", |share| share.interior_elements)?;
        row("patches", |share| share.patches)?;
        row("cut faces", |share| share.cut_faces)?;
        row("neighbouring ranks", |share| share.neighbours)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_ranks_cut_a_strip_once() {
        let settings = toml::from_str("generator = 'box'\ncells = [16, 2]\nupper = [8, 1]").unwrap();
        let Shares { ranks } = Mesh::from_settings(&settings).unwrap().shares(2, 4).unwrap();
        let figures = |share: &Share| {
            [share.elements, share.interior_elements, share.patches, share.cut_faces, share.neighbours]
        };
        assert_eq!(ranks.iter().map(figures).collect::<Vec<_>>(), [[16, 12, 4, 2, 1]; 2]);
    }
}
