//! Finds boundary faces that were meant to be interior.

use std::collections::{BTreeMap, HashMap};

use schurflow_kernels::shape::{Point, Shape};

use super::Mesh;
use super::cells::{Cells, FaceKey, Side, TOLERANCE};
use super::lattice::edges;
use super::tree::Tree;
use super::vector::{Bounds, cross, dot, length, minus};
use crate::error::{Error, Result};

/// The faces of one boundary that lie on other boundary faces.
pub(super) struct Seam {
    pub boundary: usize,
    pub faces: usize,
    /// One of them.
    pub example: Side,
}

impl Mesh {
    /// Finds both sides of plates, of blocks that were never merged, and of flat interfaces with hanging nodes.
    pub(super) fn seams(&self) -> Vec<Seam> {
        let cells = &self.cells;
        let open = self.boundary_sides();
        let tree = Tree::new(open.iter().map(|&(side, _)| Bounds::of(cells.side_corners(side))));
        let mut seams = BTreeMap::new();
        for &(side, boundary) in &open {
            // The two sides of a thin domain are no seam, so the element's depth counts too.
            let tolerance = cells.tolerance(side).min(TOLERANCE * depth(cells, side));
            let centre = cells.side_centre(side);
            let mut covered = false;
            tree.search(centre, tolerance, |candidate| {
                let other = open[candidate].0;
                covered |= other.element != side.element && lies_on(cells, other, centre, tolerance);
                tolerance
            });
            if covered {
                seams.entry(boundary).or_insert(Seam { boundary, faces: 0, example: side }).faces += 1;
            }
        }
        seams.into_values().collect()
    }

    /// Refuses a quadrilateral face that meets two triangles. `label` gives the user's number for an element.
    pub(super) fn refuse_triangles_on_quads(&self, label: impl Fn(usize) -> u64) -> Result<()> {
        let cells = &self.cells;
        let open = self.boundary_sides();
        let of_shape =
            |shape| open.iter().map(|entry| entry.0).filter(move |&side| cells.side_shape(side) == shape);
        let triangles: HashMap<FaceKey, _> =
            of_shape(Shape::Triangle).map(|side| (cells.key(side), side)).collect();
        for quad in of_shape(Shape::Quad) {
            let without = |corner| FaceKey::new(cells.side_vertices(quad).filter(|&vertex| vertex != corner));
            if let Some(triangle) =
                cells.side_vertices(quad).find_map(|corner| triangles.get(&without(corner)))
            {
                return Err(Error::input(format!(
                    "at {}, a quadrilateral face of element {} meets a triangular face of element {}",
                    cells.show_side(quad),
                    label(quad.element as usize),
                    label(triangle.element as usize),
                ))
                .with_help(
                    "mesh this region again, with pyramids between the quadrilaterals and the tetrahedra",
                ));
            }
        }
        Ok(())
    }
}

/// Whether a point is over a face, taken as straight, and no farther from it than `tolerance`.
fn lies_on(cells: &Cells, side: Side, point: Point, tolerance: f64) -> bool {
    /// How far past an edge a point may be, in barycentric coordinates.
    const RIM: f64 = 1e-6;
    let corners: Vec<Point> = cells.side_corners(side).map(|corner| minus(corner, point)).collect();
    if let [from, to] = corners[..] {
        let chord = minus(to, from);
        let share = -dot(from, chord) / dot(chord, chord);
        return (-RIM..=1.0 + RIM).contains(&share)
            && length(cross(from, chord)) <= tolerance * length(chord);
    }
    // A fan of triangles about the centre follows a warped quadrilateral in the same way from both its sides.
    let centre = minus(cells.side_centre(side), point);
    edges(cells.side_shape(side)).any(|(a, b)| {
        let triangle = [centre, corners[a], corners[b]];
        let normal = cross(minus(corners[a], centre), minus(corners[b], centre));
        let share = |i: usize| dot(cross(triangle[i], triangle[(i + 1) % 3]), normal) / dot(normal, normal);
        (0..3).all(|i| share(i) >= -RIM) && dot(centre, normal).abs() <= tolerance * length(normal)
    })
}

/// How far an element's centre lies from the plane of one of its faces.
fn depth(cells: &Cells, side: Side) -> f64 {
    let corners: Vec<Point> = cells.side_corners(side).collect();
    let across = corners.get(2).map_or([0.0, 0.0, 1.0], |&third| minus(third, corners[0]));
    let normal = cross(minus(corners[1], corners[0]), across);
    dot(minus(cells.centre(side.element as usize), cells.side_centre(side)), normal).abs() / length(normal)
}
