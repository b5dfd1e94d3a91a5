//! The kinds of element that files hold, and their maps from the reference shape.

use schurflow_kernels::lagrange::Lagrange;
use schurflow_kernels::shape::{Point, Shape};

use crate::error::Error;
use crate::mesh::lattice::{Lattice, Site, edges};
use crate::mesh::vector::{along, minus};

/// A shape, a geometric order and the sequence in which a file lists the nodes.
#[derive(Clone, Debug)]
pub(super) struct Kind {
    pub lattice: Lattice,
    /// The place in the file's list of each lattice node. An incomplete element has nodes on its edges only.
    pub places: Vec<Option<usize>>,
    /// How many nodes the file lists.
    pub listed: usize,
}

/// Why a file's code stands for no [`Kind`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unsupported {
    PrismOrPyramid,
    Other,
}

impl Unsupported {
    pub fn explain(self, element: u64, code: i32, at: impl Fn(String) -> Error) -> Error {
        match self {
            Self::PrismOrPyramid => {
                at(format!("element {element} is a prism or a pyramid (type {code}), which is not supported"))
                    .with_help("mesh the volume with hexahedra alone or with tetrahedra alone")
            }
            Self::Other => at(format!("element {element} has type {code}, which is not supported"))
                .with_help(
                    "use triangles, quadrilaterals, tetrahedra or hexahedra of geometric order 1 to 5",
                ),
        }
    }
}

impl Kind {
    pub fn new(shape: Shape, order: usize, sites: &[Site]) -> Self {
        let lattice = Lattice::new(shape, order);
        let mut places = vec![None; lattice.sites.len()];
        sites.iter().enumerate().for_each(|(place, &site)| places[lattice.node(site)] = Some(place));
        Self { lattice, places, listed: sites.len() }
    }

    pub fn is_complete(&self) -> bool {
        self.listed == self.places.len()
    }

    /// Picks the vertices out of an element's nodes as listed.
    pub fn vertices<'a, T: Copy>(&'a self, listed: &'a [T]) -> impl Iterator<Item = T> + 'a {
        self.lattice.corners.iter().filter_map(|&node| self.places[node]).map(|place| listed[place])
    }

    /// The position of a reference point, from an element's nodes as listed.
    pub fn position(&self, listed: &[Point], point: Point) -> Point {
        let Lattice { shape, order, .. } = self.lattice;
        let node = |node: usize| self.places[node].map_or([0.0; 3], |place| listed[place]);
        if self.is_complete() {
            return Lagrange::at(shape, order, point)
                .position(&(0..self.listed).map(node).collect::<Vec<_>>());
        }
        // The straight element, plus each edge's departure from its chord, fading away from that edge.
        let corners: Vec<Point> = self.vertices(listed).collect();
        let straight = Lagrange::at(shape, 1, point);
        let share = |vertex: usize| {
            straight.position(
                &(0..corners.len()).map(|other| [f64::from(other == vertex); 3]).collect::<Vec<_>>(),
            )[0]
        };
        edges(shape).fold(straight.position(&corners), |position, (a, b)| {
            let (from, to) = (share(a), share(b));
            if from * to < 1e-12 {
                return position;
            }
            let t = if shape.is_tensor() { to / (from + to) } else { (1.0 + to - from) / 2.0 };
            let weight = if shape.is_tensor() { from + to } else { from * to / (t * (1.0 - t)) };
            let departure = |step: usize| {
                let between =
                    |ends: &[Point]| along(ends[a], step as f64 / order as f64, minus(ends[b], ends[a]));
                minus(node(self.lattice.node_at(between(shape.vertices()))), between(&corners))
            };
            let departures: Vec<Point> = (0..=order).map(departure).collect();
            along(position, weight, Lagrange::at(Shape::Line, order, [t, 0.0, 0.0]).position(&departures))
        })
    }
}
