//! Joins periodic boundaries. Every way of declaring them yields a rigid motion, and faces pair by geometry.

use std::collections::{HashMap, HashSet};

use schurflow_kernels::lagrange::Matrix3;
use schurflow_kernels::shape::{Orientation, Point};

use super::cells::{FaceKey, Side, TOLERANCE};
use super::connect::orientation;
use super::isometry::Isometry;
use super::naming::UNNAMED;
use super::tree::Tree;
use super::vector::{Bounds, distance, length, mean, minus};
use super::{AXES, Beyond, Mesh};
use crate::error::{Error, Result};

/// A point, curve or surface of which the file says that another is its copy.
#[derive(Clone, Debug)]
pub(super) struct Copied {
    pub dimension: usize,
    /// The map, if the file states it. It need not be rigid.
    pub stated: Option<Isometry>,
    /// Each original vertex, then its copy, if the file lists them.
    pub pairs: Vec<[u32; 2]>,
    /// The original's faces, if the file lists them.
    pub faces: Vec<FaceKey>,
}

/// The periodic joints of a mesh while they are being made.
pub(super) struct Joints<'a> {
    mesh: &'a mut Mesh,
    /// The faces that were open at the start, with their boundaries, and a tree of their centres.
    sides: Vec<(Side, usize)>,
    centres: Tree,
    bounds: Bounds,
    /// The boundaries that are not to be joined.
    kept_apart: Vec<usize>,
    /// Each motion, then its inverse.
    motions: Vec<Isometry>,
    copies: Vec<NodeCopy>,
}

#[derive(Clone, Copy)]
struct NodeCopy {
    original: u32,
    copy: u32,
    /// The one among [`Joints::motions`] that carries the original onto its copy.
    motion: usize,
}

impl<'a> Joints<'a> {
    pub fn new(mesh: &'a mut Mesh) -> Self {
        let sides = mesh.boundary_sides();
        let centres = Tree::new(sides.iter().map(|&(side, _)| Bounds::of([mesh.cells.side_centre(side)])));
        let bounds = Bounds::of(sides.iter().flat_map(|&(side, _)| mesh.cells.side_corners(side)));
        Self { mesh, sides, centres, bounds, kept_apart: Vec::new(), motions: Vec::new(), copies: Vec::new() }
    }

    /// Joins what the mesh file declares periodic, except for the boundaries that would vanish although they
    /// are `conditioned`: people also declare sides periodic only to have them meshed alike.
    pub fn join_declared(&mut self, records: &[Copied], conditioned: &[usize]) -> Result<()> {
        self.join_copies(records)?;
        let counts = self.mesh.boundary_face_counts();
        let has_faces = |boundary| self.sides.iter().any(|entry| entry.1 == boundary);
        let vanished =
            conditioned.iter().copied().filter(|&boundary| counts[boundary] == 0 && has_faces(boundary));
        self.kept_apart = vanished.collect();
        if !self.kept_apart.is_empty() {
            self.part_all();
            self.join_copies(records)?;
        }
        self.join_named(conditioned)?;
        self.kept_apart.clear();
        Ok(())
    }

    fn part_all(&mut self) {
        for &(side, boundary) in &self.sides {
            self.mesh.set(side, Beyond::Boundary(boundary as u32));
        }
        self.mesh.rotations.clear();
        self.motions.clear();
        self.copies.clear();
    }

    /// Joins what a `$Periodic` section pairs. Mirrored or scaled copies are not periodic, and stay apart.
    fn join_copies(&mut self, records: &[Copied]) -> Result<()> {
        let dimension = self.mesh.cells.dimension;
        let rims = || records.iter().filter(|record| record.dimension + 1 < dimension);
        let rim: HashSet<u32> = rims().flat_map(|record| record.pairs.iter().flatten().copied()).collect();
        for record in records.iter().filter(|record| record.dimension + 1 == dimension) {
            if record.pairs.is_empty() {
                self.join_by_map(record)?;
                continue;
            }
            let ends = |pair: &[u32; 2]| pair.map(|node| self.mesh.cells.position(node));
            let pairs: Vec<[Point; 2]> = record.pairs.iter().map(ends).collect();
            let rotation = record.stated.map(|map| map.rotation);
            let Some(motion) = Isometry::fit(&pairs, rotation, dimension) else { continue };
            let own: HashSet<u32> = record.pairs.iter().map(|pair| pair[0]).collect();
            // Some writers list the nodes on a surface's rim only under its curves and points.
            let listed = own.is_disjoint(&rim).then_some(&rim);
            let belongs = |node| own.contains(&node) || listed.is_some_and(|rim| rim.contains(&node));
            let originals = self.open_sides(|side, _| self.mesh.cells.side_vertices(side).all(belongs));
            self.join_all(&originals, motion)?;
        }
        Ok(())
    }

    /// Gmsh pairs no nodes on a side that it has made by extrusion.
    fn join_by_map(&mut self, record: &Copied) -> Result<()> {
        let Some(motion) = record.stated.and_then(Isometry::cleaned) else { return Ok(()) };
        let faces: HashSet<FaceKey> = record.faces.iter().copied().collect();
        // The faces that a file leaves out are those in no group.
        let originals = self.open_sides(|side, boundary| match faces.is_empty() {
            true => self.mesh.boundaries[boundary] == UNNAMED,
            false => faces.contains(&self.mesh.cells.key(side)),
        });
        self.join_all(&originals, motion)
    }

    /// Joins each boundary `periodic_N_l` to `periodic_N_r` by a translation or a rotation, unless either is
    /// `conditioned`.
    fn join_named(&mut self, conditioned: &[usize]) -> Result<()> {
        let names = self.mesh.boundaries.clone();
        let halves: Vec<_> = names.iter().map(|name| periodic_half(name)).collect();
        let parted: Vec<&String> =
            conditioned.iter().filter_map(|&boundary| Some(&halves[boundary].as_ref()?.0)).collect();
        for (boundary, half) in halves.iter().enumerate() {
            let Some((pair, left)) = half else { continue };
            let partner = Some((pair.clone(), !left));
            let these = self.open_sides(|_, other| other == boundary);
            let those = self.open_sides(|_, other| halves[other] == partner);
            if !these.is_empty() && !parted.contains(&pair) {
                let motion = self.motion_between(&these, &those);
                let wanted = format!("periodic_{pair}_{}", if *left { 'r' } else { 'l' });
                self.join_exactly(&these, &those, motion, &format!("`{}` and `{wanted}`", names[boundary]))?;
            }
        }
        Ok(())
    }

    /// The translation, or else the least rotation, that gives each of some faces a partner. Failing both, it
    /// is the translation between the centroids.
    fn motion_between(&self, these: &[Side], those: &[Side]) -> Isometry {
        let cells = &self.mesh.cells;
        let [from, to]: [Vec<Point>; 2] =
            [these, those].map(|sides| sides.iter().flat_map(|&side| cells.side_corners(side)).collect());
        let translation = Isometry::translation(minus(mean(to.iter().copied()), mean(from.iter().copied())));
        let fits = |motion: &Isometry| these.iter().all(|&side| self.partner(side, motion).is_some());
        if these.len() != those.len() || fits(&translation) {
            return translation;
        }
        Isometry::rotations_between(&from, &to, cells.dimension).into_iter().find(fits).unwrap_or(translation)
    }

    /// Joins the two flat sides at the ends of an axis, unless the file has done so.
    pub fn join_opposite(&mut self, axis: usize) -> Result<()> {
        let name = AXES[axis];
        if axis >= self.mesh.cells.dimension {
            return Err(Error::input(format!("a two-dimensional mesh cannot be periodic in {name}"))
                .with_help(format!("remove \"{name}\" from mesh.periodic")));
        }
        let mut shift = [0.0; 3];
        shift[axis] = self.bounds.extent()[axis];
        let [low, high] = [self.bounds.lower[axis], self.bounds.upper[axis]].map(|plane| {
            self.open_sides(|side, _| {
                let tolerance = self.mesh.cells.tolerance(side).min(TOLERANCE * shift[axis]);
                self.mesh.cells.side_corners(side).all(|corner| (corner[axis] - plane).abs() <= tolerance)
            })
        });
        let along_axis = |motion: &Isometry| motion.shift[axis] > (1.0 - TOLERANCE) * length(motion.shift);
        if low.is_empty() && high.is_empty() && self.motions.iter().any(along_axis) {
            return Ok(());
        }
        self.join_exactly(
            &low,
            &high,
            Isometry::translation(shift),
            &format!("the sides of lowest and highest {name}"),
        )
    }

    /// Moves copied nodes exactly onto the images of their originals, so that partner faces agree to
    /// round-off. A corner may be the copy of a copy. Tells whether any moved by more than round-off.
    pub fn finish(self) -> bool {
        let mut images: HashMap<u32, Vec<(u32, usize)>> = HashMap::new();
        for &NodeCopy { original, copy, motion } in &self.copies {
            images.entry(original).or_default().push((copy, motion));
            images.entry(copy).or_default().push((original, motion ^ 1));
        }
        let nodes = &mut self.mesh.cells.nodes;
        let mut placed = HashSet::new();
        let mut farthest = 0.0_f64;
        for &NodeCopy { original: root, .. } in &self.copies {
            let mut pending = Vec::from_iter(placed.insert(root).then_some(root));
            while let Some(node) = pending.pop() {
                for &(image, motion) in &images[&node] {
                    if placed.insert(image) {
                        let exact = self.motions[motion].apply(nodes[node as usize]);
                        farthest = farthest.max(distance(exact, nodes[image as usize]));
                        nodes[image as usize] = exact;
                        pending.push(image);
                    }
                }
            }
        }
        farthest > 1e-13 * length(self.bounds.extent())
    }

    /// The faces that are still on a boundary and pass a test.
    fn open_sides(&self, test: impl Fn(Side, usize) -> bool) -> Vec<Side> {
        let chosen =
            self.sides.iter().filter(|&&(side, boundary)| self.is_open(side) && test(side, boundary));
        chosen.map(|entry| entry.0).collect()
    }

    fn is_open(&self, side: Side) -> bool {
        matches!(self.mesh.beyond(side), Beyond::Boundary(boundary) if !self.kept_apart.contains(&(boundary as usize)))
    }

    /// Joins two sets of faces that must be copies of each other.
    fn join_exactly(&mut self, these: &[Side], those: &[Side], motion: Isometry, what: &str) -> Result<()> {
        let reason = if these.len() != those.len() || these.is_empty() {
            format!("they have {} and {} faces", these.len(), those.len())
        } else {
            self.join_all(these, motion)?;
            let Some(&single) = these.iter().chain(those).find(|&&side| self.is_open(side)) else {
                return Ok(());
            };
            format!("the face at {} has no partner", self.mesh.cells.show_side(single))
        };
        Err(mismatch(format!("{what} cannot be periodic: {reason}")))
    }

    /// Joins each face to the one that a motion carries it onto, if there is one.
    fn join_all(&mut self, originals: &[Side], motion: Isometry) -> Result<()> {
        let size = length(self.bounds.extent());
        let index =
            self.motions.iter().position(|known| known.resembles(&motion, size)).unwrap_or_else(|| {
                self.motions.extend([motion, motion.inverse()]);
                self.motions.len() - 2
            });
        originals
            .iter()
            .try_for_each(|&side| if self.is_open(side) { self.join(side, index) } else { Ok(()) })
    }

    /// The open face that a motion carries a face onto.
    fn partner(&self, original: Side, motion: &Isometry) -> Option<(Side, Orientation)> {
        let cells = &self.mesh.cells;
        let tolerance = cells.tolerance(original);
        let face = cells.side_shape(original);
        let meet = |a: u32, b: u32| distance(motion.apply(cells.position(a)), cells.position(b)) <= tolerance;
        let mut partner = None;
        self.centres.search(motion.apply(cells.side_centre(original)), tolerance, |candidate| {
            let copy = self.sides[candidate].0;
            let mine = cells.side_array(original);
            let theirs = cells.side_array(copy);
            let found = orientation(face, |i, j| cells.side_shape(copy) == face && meet(mine[i], theirs[j]));
            let found = found.filter(|&found| self.is_open(copy) && self.mesh.opposed(original, copy, found));
            partner = partner.or(found.map(|found| (copy, found)));
            tolerance
        });
        partner
    }

    fn join(&mut self, original: Side, index: usize) -> Result<()> {
        let motion = self.motions[index];
        let Some((copy, found)) = self.partner(original, &motion) else { return Ok(()) };
        let cells = &self.mesh.cells;
        for [a, b] in cells.facing_nodes(original, copy, found) {
            if distance(motion.apply(cells.position(a)), cells.position(b)) > cells.tolerance(original) {
                let here = cells.show_side(original);
                let there = cells.show_side(copy);
                return Err(mismatch(format!(
                    "the periodic faces at {here} and {there} are curved differently"
                )));
            }
            self.copies.push(NodeCopy { original: a, copy: b, motion: index });
        }
        let mut rotations = [None; 2];
        if motion.rotates() {
            rotations = [
                Some(self.rotation_index(self.motions[index ^ 1].rotation)?),
                Some(self.rotation_index(motion.rotation)?),
            ];
        }
        self.mesh.join(original, copy, found, rotations);
        Ok(())
    }

    /// A rotation's position in the mesh's list, to which it is added if new.
    fn rotation_index(&mut self, rotation: Matrix3) -> Result<u8> {
        let list = &mut self.mesh.rotations;
        let position = list.iter().position(|known| *known == rotation).unwrap_or_else(|| {
            list.push(rotation);
            list.len() - 1
        });
        u8::try_from(position).map_err(|_| Error::input("the mesh has more than 128 periodic rotations"))
    }
}

fn mismatch(message: String) -> Error {
    Error::input(message)
        .with_help("mesh both sides alike: in Gmsh, declare them with Periodic Curve or Periodic Surface")
}

/// The pair that a name like `periodic_0_l` belongs to, and whether it is the left half.
fn periodic_half(name: &str) -> Option<(String, bool)> {
    let name = name.to_lowercase().replace(['-', ' '], "_");
    let (pair, half) = name.strip_prefix("periodic_")?.rsplit_once('_')?;
    matches!(half, "l" | "r").then(|| (pair.to_owned(), half == "l"))
}
