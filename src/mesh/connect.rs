//! From loose elements to a mesh: finds what lies beyond each face.

use schurflow_kernels::shape::{Orientation, Point, Shape};

use super::cells::{Cells, Side};
use super::naming::Group;
use super::periodic::{Copied, Joints};
use super::vector::{cross, distance, dot, minus};
use super::{Beyond, Mesh};
use crate::error::{Error, Result};

/// A mesh as a file or a generator gives it.
#[derive(Clone, Debug)]
pub(super) struct Draft {
    pub cells: Cells,
    /// The elements' numbers in their file; empty for a generated mesh.
    pub numbers: Vec<u64>,
    pub groups: Vec<Group>,
    /// What the file says is periodic.
    pub copied: Vec<Copied>,
}

impl Draft {
    pub fn new(cells: Cells) -> Self {
        Self { cells, numbers: Vec::new(), groups: Vec::new(), copied: Vec::new() }
    }

    /// Changes the unit of length.
    pub fn scale(&mut self, factor: f64) {
        let shifts = self.copied.iter_mut().filter_map(|record| Some(&mut record.stated.as_mut()?.shift));
        self.cells.nodes.iter_mut().chain(shifts).flatten().for_each(|coordinate| *coordinate *= factor);
    }

    /// Names the faces whose vertices all pass a test.
    pub fn mark(&mut self, name: &str, test: impl Fn(u32) -> bool) {
        let marked = self.cells.all_sides().filter(|&side| self.cells.side_vertices(side).all(&test));
        let faces = marked.map(|side| self.cells.key(side)).collect();
        self.groups.push(Group { name: name.to_owned(), faces });
    }

    /// Orients, connects and checks the elements. Opposite sides along the `periodic` axes are joined. The
    /// groups that are `conditioned` stay boundaries, inside the mesh too.
    pub fn connect(self, periodic: &[usize], conditioned: &[&str]) -> Result<Mesh> {
        let Self { mut cells, numbers, groups, copied } = self;
        cells.orient();
        let mut mesh = Mesh::unconnected(cells);
        let label = |element: usize| numbers.get(element).map_or(element as u64 + 1, |&number| number);
        mesh.cells.check(label)?;
        mesh.join_interior(label)?;
        mesh.refuse_triangles_on_quads(label)?;
        let is_conditioned = |&group: &usize| conditioned.contains(&groups[group].name.as_str());
        let conditioned: Vec<usize> = (0..groups.len()).filter(is_conditioned).collect();
        let inner = mesh.name_boundaries(groups);
        let mut joints = Joints::new(&mut mesh);
        joints.join_declared(&copied, &conditioned)?;
        periodic.iter().try_for_each(|&axis| joints.join_opposite(axis))?;
        if joints.finish() {
            mesh.cells.check(label)?;
        }
        mesh.make_plates(inner, &conditioned);
        mesh.drop_empty_boundaries();
        Ok(mesh)
    }
}

impl Mesh {
    /// Joins the faces that have the same vertices. Bucketing them by their lowest takes linear time.
    fn join_interior(&mut self, label: impl Fn(usize) -> u64) -> Result<()> {
        let lowest = |side| self.cells.side_vertices(side).min().unwrap_or(0) as usize;
        let mut ends = vec![0; self.cells.nodes.len()];
        self.cells.all_sides().for_each(|side| ends[lowest(side)] += 1);
        // Each count becomes its bucket's start, which filling the bucket then moves to its end.
        let mut total = 0;
        for end in &mut ends {
            total += std::mem::replace(end, total);
        }
        let mut sides = vec![Side::default(); total];
        for side in self.cells.all_sides() {
            let end = &mut ends[lowest(side)];
            sides[*end] = side;
            *end += 1;
        }
        let mut start = 0;
        let mut bucket = Vec::new();
        for end in ends {
            bucket.clear();
            bucket.extend(sides[start..end].iter().map(|&side| (self.cells.key(side), side)));
            bucket.sort_by_key(|entry| entry.0);
            start = end;
            for meeting in bucket.chunk_by(|a, b| a.0 == b.0).filter(|meeting| meeting.len() > 1) {
                let this = meeting[0].1;
                let other = meeting[1].1;
                let mine = self.cells.side_array(this);
                let theirs = self.cells.side_array(other);
                let found = orientation(self.cells.side_shape(this), |i, j| mine[i] == theirs[j]);
                let fault =
                    match found.filter(|&found| meeting.len() == 2 && self.opposed(this, other, found)) {
                        Some(found) if self.watertight(this, other, found) => {
                            self.join(this, other, found, [None; 2]);
                            continue;
                        }
                        Some(_) => "curve their common face differently",
                        None => "overlap",
                    };
                let labels: Vec<_> =
                    meeting.iter().map(|entry| label(entry.1.element as usize).to_string()).collect();
                let labels = labels.join(" and ");
                let place = self.cells.show_element(this.element as usize);
                return Err(Error::input(format!(
                    "the mesh is tangled near {place}: elements {labels} {fault}"
                ))
                .with_help("mesh this region again, so that each face has one element on either side"));
            }
        }
        Ok(())
    }

    /// Whether two faces with the same vertices also agree on the nodes between them.
    fn watertight(&self, this: Side, other: Side, orientation: Orientation) -> bool {
        let cells = &self.cells;
        let meet = |[a, b]: [u32; 2]| {
            a == b || distance(cells.position(a), cells.position(b)) <= cells.tolerance(this)
        };
        cells.order == 1 || cells.facing_nodes(this, other, orientation).all(meet)
    }

    /// Whether two elements lie on opposite sides of the face at which they meet.
    pub(super) fn opposed(&self, this: Side, other: Side, orientation: Orientation) -> bool {
        let handedness = |side: Side, orientation| {
            let shape = self.cells.host(side);
            let face = usize::from(side.face);
            let at =
                |point: Point| shape.face_point(face, shape.face_shape(face).reorient(orientation, point));
            let tangent = |tip| minus(at(tip), at([0.0; 3]));
            let second = if shape.dimension() == 2 { [0.0, 0.0, 1.0] } else { tangent([0.0, 1.0, 0.0]) };
            dot(cross(tangent([1.0, 0.0, 0.0]), second), shape.face_normal(face))
        };
        handedness(this, Orientation::ALIGNED) * handedness(other, orientation) < 0.0
    }

    /// Makes two faces neighbours. `rotations` are those of `this` and of `other`.
    pub(super) fn join(&mut self, this: Side, other: Side, forward: Orientation, rotations: [Option<u8>; 2]) {
        let face = self.cells.side_shape(this);
        let images = face.symmetries()[usize::from(forward.0)];
        let backward = orientation(face, |i, j| images[j] == i).expect("symmetries have inverses");
        self.set(this, Beyond::element(other, forward, rotations[0]));
        self.set(other, Beyond::element(this, backward, rotations[1]));
    }
}

/// The orientation in which each vertex `i` of a face `meets` its vertex `j` of another.
pub(super) fn orientation(face: Shape, meets: impl Fn(usize, usize) -> bool) -> Option<Orientation> {
    let fits = |images: &&[usize]| images.iter().enumerate().all(|(i, &j)| meets(i, j));
    face.symmetries().iter().position(fits).map(|index| Orientation(index as u8))
}
