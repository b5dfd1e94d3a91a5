//! Meshes for tests.

use schurflow_kernels::lagrange::Lagrange;
use schurflow_kernels::shape::{Point, Shape};

use super::cells::{Cells, Side};
use super::connect::orientation;
use super::generate::{Block, Filling, Grid};
use super::lattice::{Lattice, Site};
use super::periodic::Copied;
use super::{Beyond, Census, Division, Excerpt, Mesh, Part, Source};
use crate::case::MeshSettings;
use crate::error::Result;

impl Mesh {
    pub(crate) fn estimate(settings: &MeshSettings) -> Result<Census> {
        Ok(Source::open(settings, 0.0)?.census().clone())
    }

    /// With no boundary conditions to heed.
    pub(crate) fn from_settings(settings: &MeshSettings) -> Result<Self> {
        Source::open(settings, 0.0)?.build([])
    }

    /// The unit square or cube, with `cells` along each axis, periodic along the axes listed.
    pub(crate) fn unit_box(
        filling: impl Into<Filling>,
        cells: &[usize],
        distortion: f64,
        periodic: &[usize],
    ) -> Self {
        let filling = filling.into();
        let cells = std::array::from_fn(|axis| cells.get(axis).map_or(1, |&count| count));
        let block = Block { filling, cells, lower: [0.0; 3], upper: [1.0; 3], distortion, lobatto: false };
        block.draft().connect(periodic, &[]).unwrap()
    }

    /// Quads or triangles between the radii 1 and 2, from the `x` axis to `angle`, rotationally periodic, with
    /// `cells` around and outward. The boundaries are `inner` and `outer`. [`Self::extruded`] takes it to 3D.
    pub(crate) fn annulus_sector(
        shape: Shape,
        [columns, rows]: [usize; 2],
        order: usize,
        angle: f64,
    ) -> Self {
        let mut draft = Grid { shape, order, columns, rows }.draft(
            |index| index,
            |[column, row]| [angle * column as f64 / columns as f64, 1.0 + row as f64 / rows as f64, 0.0],
            |[angle, radius, _]| [radius * angle.cos(), radius * angle.sin(), 0.0],
            [("inner", &|[_, row]| row == 0), ("outer", &|[_, row]| row == rows)],
        );
        let node = |angle: f64, row: usize| {
            let radius = 1.0 + row as f64 / rows as f64;
            let near =
                |node: &Point| (node[0] - radius * angle.cos()).hypot(node[1] - radius * angle.sin()) < 1e-12;
            draft.cells.nodes.iter().position(near).unwrap() as u32
        };
        let pairs = (0..=rows).map(|row| [node(0.0, row), node(angle, row)]).collect();
        draft.copied.push(Copied { dimension: 1, stated: None, pairs, faces: Vec::new() });
        draft.connect(&[], &[]).unwrap()
    }

    /// The same elements at a geometric order, with every node moved by `warp`, which must respect periodicity.
    pub(crate) fn warped(self, order: usize, warp: impl Fn(Point) -> Point) -> Self {
        let old = &self.cells;
        let lattices = super::lattice::ByShape::new(|shape| Lattice::new(shape, order));
        let place = |element: usize, node: usize| {
            let shape = old.shapes[element];
            let map = Lagrange::at(shape, old.order, lattices[shape].point(node));
            warp(map.position(&old.positions(element).collect::<Vec<_>>()))
        };
        let cells =
            Cells::sample(order, old.shapes.clone(), 0..old.len(), |element| old.vertices(element), place);
        cells.check(|element| element as u64).unwrap();
        Self { cells, ..self }
    }

    /// The same elements, each with its vertices renumbered at random, so that faces meet in every orientation.
    pub(crate) fn shuffled(self, seed: u64) -> Self {
        let mut cells = self.cells.clone();
        cells.shuffle(seed, true);
        let mut mesh = Self { cells, ..self.clone() };
        let moved = |cells: &Cells, side: Side| {
            cells.sides(side.element as usize).find(|&new| cells.key(new) == self.cells.key(side)).unwrap()
        };
        for side in self.cells.all_sides() {
            let mut beyond = self.beyond(side);
            let this = moved(&mesh.cells, side);
            if let Beyond::Element { element, face, orientation: turn, .. } = &mut beyond {
                let across = Side { element: *element, face: *face };
                let other = moved(&mesh.cells, across);
                let pairs: Vec<[u32; 2]> = self.cells.facing_nodes(side, across, *turn).collect();
                let mine = mesh.cells.side_array(this);
                let theirs = mesh.cells.side_array(other);
                let meets = |i: usize, j: usize| pairs.contains(&[mine[i], theirs[j]]);
                (*face, *turn) = (other.face, orientation(self.cells.side_shape(side), meets).unwrap());
            }
            mesh.set(this, beyond);
        }
        mesh
    }

    /// One rank's share, as it would arrive there.
    pub(crate) fn divide(&self, division: Division) -> Result<Part> {
        let bytes = self.partitioned(division.ranks)?.excerpt(division.rank).to_bytes();
        Excerpt::from_bytes(&bytes).into_part(division)
    }

    /// The whole mesh on one rank.
    pub(crate) fn undivided(&self, patch_size: usize) -> Part {
        self.divide(Division { rank: 0, ranks: 1, patch_size, subdomains: None }).unwrap()
    }
}

impl Cells {
    /// Renumbers each element by random mirrorings: an even number of them if it is to stay `upright`.
    pub(super) fn shuffle(&mut self, seed: u64, upright: bool) {
        let mut random = fastrand::Rng::with_seed(seed);
        let order = self.order;
        let dimension = self.dimension;
        for element in 0..self.len() {
            let shape = self.shapes[element];
            for _ in 0..20 + usize::from(!upright && random.bool()) {
                let axis = random.usize(..dimension);
                let mirror = |mut site: Site| {
                    match (shape, axis) {
                        (Shape::Quad | Shape::Hex, 0) | (Shape::Prism, 2) => site[axis] = order - site[axis],
                        (Shape::Prism, 0) => site[0] = order - site[0] - site[1],
                        (Shape::Pyramid, 0 | 2) => site[0] = order - site[0] - site[2],
                        (_, 0) => site[0] = order - site.iter().sum::<usize>(),
                        _ => site.swap(0, axis),
                    }
                    site
                };
                let permutation = self.lattices[shape].permutation(mirror);
                self.permute(element, &permutation);
            }
        }
    }
}
