//! Joins elements into lines that run the way in which they are thinnest.

use schurflow_kernels::line_solver::Alignment;
use schurflow_kernels::shape::{Orientation, Point, Shape};

use crate::mesh::{Element, Link, Part};

/// A line goes on through an element that is at most this many times as long that way as it is thin.
const THICKEST: f64 = 1.5;

/// A line is one task's work, and stays in one core's cache.
const LONGEST: usize = 64;

/// Lengths that differ by less than this factor count as equal, so that rounding does not decide.
const ALIKE: f64 = 1.02;

/// Elements of one shape, each on top of the one before.
#[derive(Debug)]
pub(super) struct Line {
    /// Positions in [`Part::elements`].
    pub elements: Vec<usize>,
    pub alignments: Vec<Alignment>,
}

/// An element's extent across each of its faces.
struct Extents([f64; 6]);

impl Extents {
    /// `corners` are the positions of the vertices among the nodes.
    fn new(element: &Element, corners: &[usize]) -> Self {
        let centre = |vertices: &[usize]| -> Point {
            let sum = |axis: usize| {
                vertices.iter().map(|&vertex| element.nodes[corners[vertex]][axis]).sum::<f64>()
            };
            [0, 1, 2].map(|axis| sum(axis) / vertices.len() as f64)
        };
        let faces = element.shape.faces();
        let mut extents = [f64::INFINITY; 6];
        for (face, vertices) in faces.iter().enumerate() {
            let others: Vec<usize> = (0..corners.len()).filter(|vertex| !vertices.contains(vertex)).collect();
            let near = centre(vertices);
            let far = centre(&others);
            extents[face] = (0..3).map(|axis| (near[axis] - far[axis]).powi(2)).sum::<f64>().sqrt();
        }
        Self(extents)
    }

    fn least(&self) -> f64 {
        self.0.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The face through which the element's own line would enter.
    fn best_entry(&self, shape: Shape) -> usize {
        let mut entries = (0..shape.faces().len()).filter(|&face| Alignment::opposite(shape, face).is_some());
        let first = entries.next().expect("the shape has a cross-section");
        entries.fold(first, |best, face| if ALIKE * self.0[face] < self.0[best] { face } else { best })
    }
}

/// Puts every element that this rank owns and that `joins` accepts into one line. The thinnest choose first.
pub(super) fn find(part: &Part, joins: impl Fn(Shape) -> bool) -> Vec<Line> {
    let corners = Shape::ALL.map(|shape| {
        let lattice = shape.lattice(part.order);
        let site = |vertex: &Point| vertex.map(|coordinate| coordinate as usize * part.order);
        let corner = |vertex| lattice.iter().position(|&node| node == site(vertex));
        shape.vertices().iter().filter_map(corner).collect::<Vec<usize>>()
    });
    let owned = &part.elements[..part.patches.last().map_or(0, |patch| patch.elements.end)];
    let extents: Vec<Extents> =
        owned.iter().map(|element| Extents::new(element, &corners[element.shape as usize])).collect();
    let mut free: Vec<bool> = owned.iter().map(|element| joins(element.shape)).collect();
    let mut seeds: Vec<usize> = (0..owned.len()).filter(|&element| free[element]).collect();
    seeds.sort_by_key(|&element| extents[element].least().log(ALIKE).round() as i64);

    let mut lines = Vec::new();
    for seed in seeds {
        if !std::mem::take(&mut free[seed]) {
            continue;
        }
        let shape = owned[seed].shape;
        let turned = |alignment: Alignment| Alignment { entry: exit(shape, alignment), ..alignment };
        let mut members = vec![(
            seed,
            Alignment { entry: extents[seed].best_entry(shape), orientation: Orientation::ALIGNED },
        )];
        // The line grows at its end, is turned round, and grows at the other.
        for _ in 0..2 {
            members.reverse();
            members.iter_mut().for_each(|(_, alignment)| *alignment = turned(*alignment));
            while let Some((next, alignment)) = successor(part, members[members.len() - 1])
                && members.len() < LONGEST
                && free.get(next) == Some(&true)
                && extents[next].0[alignment.entry] <= THICKEST * extents[next].least()
            {
                free[next] = false;
                members.push((next, alignment));
            }
        }
        let (elements, alignments) = members.into_iter().unzip();
        lines.push(Line { elements, alignments });
    }
    // Neighbours in the list then read the same patches.
    lines.sort_by_key(|line| line.elements.iter().min().copied());
    lines
}

/// The face through which the line leaves an element.
pub(super) fn exit(shape: Shape, alignment: Alignment) -> usize {
    Alignment::opposite(shape, alignment.entry).expect("a line enters where it can leave")
}

/// The element of the same shape that a line would enter next.
fn successor(part: &Part, (element, alignment): (usize, Alignment)) -> Option<(usize, Alignment)> {
    let shape = part.elements[element].shape;
    let Link::Interior(neighbour) = part.elements[element].links[exit(shape, alignment)] else { return None };
    let next =
        neighbour.local.map(|next| next as usize).filter(|&next| part.elements[next].shape == shape)?;
    // Opposite faces list their vertices alike, so only the step across the face turns the section.
    let symmetries = shape.face_shape(alignment.entry).symmetries();
    let [before, step] = [alignment.orientation, neighbour.orientation]
        .map(|orientation| symmetries[usize::from(orientation.0)]);
    let after = symmetries
        .iter()
        .position(|after| after.iter().zip(before).all(|(&image, &vertex)| image == step[vertex]))?;
    Some((next, Alignment { entry: neighbour.face.into(), orientation: Orientation(after as u8) }))
}
