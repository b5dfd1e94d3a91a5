//! What a mesh file lists, in its own numbering, and how that becomes a [`Draft`].

use std::collections::{BTreeMap, HashMap};

use schurflow_kernels::shape::{Point, Shape};

use super::cursor::Cursor;
use super::kind::Kind;
use crate::error::{Error, Result};
use crate::mesh::cells::{ABSENT, Cells, FaceKey};
use crate::mesh::connect::Draft;
use crate::mesh::isometry::Isometry;
use crate::mesh::lattice::{ByShape, Lattice};
use crate::mesh::naming::Group;
use crate::mesh::periodic::Copied;
use crate::mesh::vector::{Bounds, length};

/// How far from flat a two-dimensional mesh may be, relative to its size.
const FLATNESS: f64 = 1e-6;

/// A dimension and a number: the entity, physical group or marker that an element belongs to.
pub(super) type Owner = (usize, i32);

/// What a file says of an element before it lists the nodes.
#[derive(Clone, Copy)]
pub(super) struct Heading {
    pub number: u64,
    /// The file's code for its kind.
    pub code: i32,
    pub owner: i32,
    /// The curve, surface or volume that it lies on.
    pub entity: i32,
}

/// Gmsh's record that one point, curve or surface is a copy of another.
pub(super) struct PeriodicLink {
    pub dimension: usize,
    /// The entity that is copied.
    pub original: i32,
    pub stated: Option<Isometry>,
    /// Each original node, then its copy.
    pub pairs: Vec<[u64; 2]>,
}

#[derive(Default)]
pub(super) struct Listing {
    pub nodes: Vec<(u64, Point)>,
    /// The names of the groups that each owner's elements are in.
    pub names: HashMap<Owner, Vec<String>>,
    pub periodic: Vec<PeriodicLink>,
    /// Each with the file's code for it.
    kinds: Vec<(i32, Kind)>,
    elements: Vec<Entry>,
    /// The elements' nodes: first by their tags, then by their positions in `nodes`.
    members: Vec<u64>,
}

#[derive(Clone, Copy)]
struct Entry {
    number: u64,
    /// Where its nodes start in `members`.
    start: usize,
    kind: u32,
    owner: i32,
    entity: i32,
}

impl Listing {
    /// Reads the nodes of one element, of the kind that `decode` makes of the file's `code`.
    pub fn read_element(
        &mut self,
        cursor: &mut Cursor,
        heading: Heading,
        decode: fn(i32) -> Option<Kind>,
    ) -> Result<()> {
        let Heading { number, code, .. } = heading;
        let listed = self.begin_element(heading, decode).ok_or_else(|| {
            cursor.error(format!("element {number} has type {code}, which is not supported")).with_help(
                "use triangles, quadrilaterals, tetrahedra, hexahedra, prisms or pyramids of geometric order 1 \
                 to 5; from Gmsh, save orders above 2 in its own format",
            )
        })?;
        for _ in 0..listed {
            self.members.push(cursor.tag("a node's number")?);
        }
        Ok(())
    }

    /// The same for an element whose nodes are at hand, and whose code fits them.
    pub fn add_element(&mut self, heading: Heading, decode: fn(i32) -> Option<Kind>, nodes: &[usize]) {
        assert_eq!(self.begin_element(heading, decode), Some(nodes.len()));
        self.members.extend(nodes.iter().map(|&node| node as u64));
    }

    /// Returns how many nodes must follow, if the kind is known.
    fn begin_element(&mut self, heading: Heading, decode: fn(i32) -> Option<Kind>) -> Option<usize> {
        let Heading { number, code, owner, entity } = heading;
        let kind = self.kinds.iter().position(|known| known.0 == code).unwrap_or(self.kinds.len());
        if kind == self.kinds.len() {
            self.kinds.push((code, decode(code)?));
        }
        self.elements.push(Entry { number, start: self.members.len(), kind: kind as u32, owner, entity });
        Some(self.kinds[kind].1.listed)
    }

    /// The owners of all elements.
    pub fn owners(&self) -> impl Iterator<Item = Owner> {
        self.elements.iter().map(|entry| (self.shape(entry).dimension(), entry.owner))
    }

    pub fn draft(mut self) -> Result<Draft> {
        self.resolve_tags()?;
        let elements = self.volume_elements()?;
        let mut cells = self.cells(&elements);
        flatten(&mut cells)?;
        let mut vertices = vec![ABSENT; self.nodes.len()];
        for (element, entry) in elements.iter().enumerate() {
            self.vertices(entry)
                .zip(cells.vertices(element))
                .for_each(|(old, new)| vertices[old as usize] = new);
        }
        let mut groups: BTreeMap<&str, Vec<FaceKey>> = BTreeMap::new();
        let mut entities: HashMap<Owner, Vec<FaceKey>> = HashMap::new();
        let face_dimension = cells.dimension - 1;
        for entry in self.elements.iter().filter(|entry| self.shape(entry).dimension() == face_dimension) {
            let key = FaceKey::new(self.vertices(entry).map(|old| vertices[old as usize]));
            entities.entry((face_dimension, entry.entity)).or_default().push(key);
            for name in self.names.get(&(face_dimension, entry.owner)).into_iter().flatten() {
                groups.entry(name).or_default().push(key);
            }
        }
        let vertex = |tag| self.find(tag).map(|old| vertices[old]).filter(|&vertex| vertex != ABSENT);
        let among_vertices = |link: &PeriodicLink| Copied {
            dimension: link.dimension,
            stated: link.stated,
            pairs: link.pairs.iter().filter_map(|&[a, b]| Some([vertex(a)?, vertex(b)?])).collect(),
            faces: entities.get(&(link.dimension, link.original)).cloned().unwrap_or_default(),
        };
        Ok(Draft {
            cells,
            numbers: elements.iter().map(|entry| entry.number).collect(),
            groups: groups.into_iter().map(|(name, faces)| Group { name: name.into(), faces }).collect(),
            copied: self.periodic.iter().map(among_vertices).collect(),
        })
    }

    fn kind(&self, entry: &Entry) -> &Kind {
        &self.kinds[entry.kind as usize].1
    }

    fn shape(&self, entry: &Entry) -> Shape {
        self.kind(entry).lattice.shape
    }

    fn listed(&self, entry: &Entry) -> &[u64] {
        &self.members[entry.start..][..self.kind(entry).listed]
    }

    fn vertices(&self, entry: &Entry) -> impl Iterator<Item = u32> + use<'_> {
        self.kind(entry).vertices(self.listed(entry)).map(|node| node as u32)
    }

    /// The position of a node in the sorted list, which is usually its tag less the first.
    fn find(&self, tag: u64) -> Option<usize> {
        let guess = tag.checked_sub(self.nodes.first()?.0)? as usize;
        let hit = self.nodes.get(guess).is_some_and(|node| node.0 == tag);
        if hit { Some(guess) } else { self.nodes.binary_search_by_key(&tag, |node| node.0).ok() }
    }

    fn resolve_tags(&mut self) -> Result<()> {
        self.nodes.sort_by_key(|node| node.0);
        self.nodes.dedup();
        if let Some(twins) = self.nodes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::input(format!("node {} is listed twice, at different places", twins[0].0)));
        }
        for entry in &self.elements {
            for place in entry.start..entry.start + self.kind(entry).listed {
                let number = entry.number;
                let tag = self.members[place];
                let missing = || {
                    Error::input(format!("element {number} uses node {tag}, which the file does not list"))
                };
                self.members[place] = self.find(tag).ok_or_else(missing)? as u64;
            }
        }
        Ok(())
    }

    /// The elements of the highest dimension, in the order of their numbers.
    fn volume_elements(&self) -> Result<Vec<Entry>> {
        let dimension = self.owners().map(|owner| owner.0).max().unwrap_or(0);
        if dimension < 2 {
            return Err(Error::input("the file has no surface or volume elements").with_help(
                "Gmsh saves only physical groups once there are any: add a Physical Surface or Volume",
            ));
        }
        let mut keyed = Vec::new();
        for entry in self.elements.iter().filter(|entry| self.shape(entry).dimension() == dimension) {
            let mut key = [ABSENT; 8];
            key.iter_mut().zip(self.vertices(entry)).for_each(|(slot, vertex)| *slot = vertex);
            key.sort_unstable();
            if let Some(pair) = key.windows(2).find(|pair| pair[0] == pair[1] && pair[0] != ABSENT) {
                let number = entry.number;
                let tag = self.nodes[pair[0] as usize].0;
                return Err(Error::input(format!(
                    "element {number} is collapsed: it has node {tag} at two corners"
                ))
                .with_help("mesh this region again, without collapsed elements"));
            }
            keyed.push((key, *entry));
        }
        // Format 2.2 repeats an element for each physical group that it is in.
        keyed.sort_unstable_by_key(|(key, entry)| (*key, entry.number, entry.start));
        keyed.dedup_by_key(|pair| pair.0);
        let mut elements: Vec<Entry> = keyed.into_iter().map(|pair| pair.1).collect();
        elements.sort_unstable_by_key(|entry| (entry.number, entry.start));
        Ok(elements)
    }

    /// Complete elements of the highest order present, and only the nodes that they use.
    fn cells(&self, elements: &[Entry]) -> Cells {
        let order_of = |entry: &Entry| self.kind(entry).lattice.order;
        let order = elements.iter().map(order_of).max().unwrap_or(1);
        let shapes: Vec<Shape> = elements.iter().map(|entry| self.shape(entry)).collect();
        if elements.iter().all(|entry| order_of(entry) == order && self.kind(entry).is_complete()) {
            let mut cells = Cells::new(order, Vec::new(), shapes);
            let mut renumbered = vec![ABSENT; self.nodes.len()];
            for (element, entry) in elements.iter().enumerate() {
                for (node, &place) in self.kind(entry).places.iter().flatten().enumerate() {
                    let old = self.listed(entry)[place] as usize;
                    if renumbered[old] == ABSENT {
                        renumbered[old] = cells.nodes.len() as u32;
                        cells.nodes.push(self.nodes[old].1);
                    }
                    cells.members_mut(element)[node] = renumbered[old];
                }
            }
            return cells;
        }
        // The element that knows most about a shared face places its nodes.
        let mut sequence: Vec<usize> = (0..elements.len()).collect();
        sequence.sort_by_key(|&element| {
            std::cmp::Reverse((order_of(&elements[element]), self.kind(&elements[element]).listed))
        });
        let lattices = ByShape::new(|shape| Lattice::new(shape, order));
        let place = |element: usize, node: usize| {
            let entry = &elements[element];
            let listed: Vec<Point> =
                self.listed(entry).iter().map(|&node| self.nodes[node as usize].1).collect();
            self.kind(entry).position(&listed, lattices[self.shape(entry)].point(node))
        };
        Cells::sample(order, shapes, sequence, |element| self.vertices(&elements[element]), place)
    }
}

/// Moves a two-dimensional mesh into the plane `z = 0`.
fn flatten(cells: &mut Cells) -> Result<()> {
    if cells.dimension == 2 {
        let bounds = Bounds::of(cells.nodes.iter().copied());
        if bounds.extent()[2] > FLATNESS * length(bounds.extent()) {
            let low = bounds.lower[2] as f32;
            let high = bounds.upper[2] as f32;
            return Err(Error::input(format!(
                "the mesh has only surface elements, yet z runs from {low} to {high}"
            ))
            .with_help(
                "draw a 2D mesh in a plane of constant z; for 3D, add a Physical Volume and run `gmsh -3`",
            ));
        }
        cells.nodes.iter_mut().for_each(|node| node[2] = 0.0);
    }
    Ok(())
}
