//! Pictures of a flow on its curved mesh: the whole of a 2D field, or a plane of constant z through a 3D one.

use std::collections::HashMap;

use schurflow_kernels::shape::{Point, Shape};

use crate::mesh::Bounds;
use crate::output::field::gas::vorticity;
use crate::output::field::{Field, Stencil};

/// The longer side of a picture, in pixels.
const RESOLUTION: f64 = 1000.0;

/// Mach number, pressure coefficient and vorticity about z.
pub(super) type Values = [f64; 3];

/// A position, then the values there.
type Vertex = [f64; 6];

/// A field sampled at pixel centres, top row first.
pub(super) struct Raster {
    pub view: Bounds,
    pub width: usize,
    pub height: usize,
    /// The element under each pixel, and the values there.
    pub pixels: Vec<Option<(usize, Values)>>,
}

impl Raster {
    /// Draws what lies in a view, whose z is that of the plane.
    pub fn draw(field: &Field, view: Bounds) -> Self {
        let side =
            |axis: usize| (RESOLUTION * (view.upper[axis] - view.lower[axis]) / view.size()).round().max(1.0);
        let width = side(0) as usize;
        let height = side(1) as usize;
        let mut raster = Self { view, width, height, pixels: vec![None; width * height] };
        let layout = field.layout;
        let mut pieces = HashMap::new();
        for cell in &field.cells {
            let bounds = Bounds::of(&cell.nodes);
            // Flat pieces a few pixels wide look curved; powers of two keep the number of tables small.
            let wanted = (RESOLUTION * bounds.size() / view.size() / 4.0) as usize;
            let cuts = wanted.clamp(1, if layout.dimension == 2 { 32 } else { 16 }).next_power_of_two();
            let (stencil, simplices) = pieces
                .entry((cell.shape, cuts))
                .or_insert_with(|| (Stencil::lattice(layout, cell.shape, cuts), subdivide(cell.shape, cuts)));
            let samples = stencil
                .positions(cell)
                .into_iter()
                .zip(stencil.primitives(cell))
                .zip(stencil.gradients(cell));
            let vertices: Vec<Vertex> = samples
                .map(|(([x, y, z], state), gradient)| {
                    let spin = vorticity(layout.dimension, state, &gradient)[2];
                    [x, y, z, layout.gas.local_mach(state), layout.gas.pressure_coefficient(state), spin]
                })
                .collect();
            for simplex in simplices {
                let corners: Vec<Vertex> = simplex.iter().map(|&corner| vertices[corner]).collect();
                let outline = if layout.dimension == 2 { corners } else { section(&corners, view.lower[2]) };
                outline.windows(3).for_each(|triangle| raster.fill(cell.id, triangle));
            }
        }
        raster
    }

    fn fill(&mut self, element: usize, triangle: &[Vertex]) {
        let Bounds { lower, upper } = self.view;
        let pixel = |vertex: &Vertex| -> Point {
            let column = (vertex[0] - lower[0]) / (upper[0] - lower[0]) * self.width as f64;
            [column - 0.5, (upper[1] - vertex[1]) / (upper[1] - lower[1]) * self.height as f64 - 0.5, 0.0]
        };
        let corners = [0, 1, 2].map(|corner| pixel(&triangle[corner]));
        let area =
            |a: Point, b: Point, c: Point| (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        let whole = area(corners[0], corners[1], corners[2]);
        let bounds = Bounds::of(corners).grown(0.02);
        let span = |axis: usize, limit: usize| {
            bounds.lower[axis].ceil() as usize..((bounds.upper[axis] + 1.0) as usize).min(limit)
        };
        for row in span(1, self.height) {
            for column in span(0, self.width) {
                let centre = [column as f64, row as f64, 0.0];
                let weights =
                    [0, 1, 2].map(|i| area(centre, corners[(i + 1) % 3], corners[(i + 2) % 3]) / whole);
                let slot = &mut self.pixels[row * self.width + column];
                // Neighbours cut a curved side differently; a small overlap closes the cracks between them.
                let slack = if slot.is_none() { 0.02 } else { 0.0 };
                if weights.iter().all(|&weight| weight >= -slack) {
                    let value = |index: usize| (0..3).map(|i| weights[i] * triangle[i][3 + index]).sum();
                    *slot = Some((element, std::array::from_fn(value)));
                }
            }
        }
    }

    /// Whether a pixel lies on the side of an element.
    pub fn on_edge(&self, index: usize) -> bool {
        let element = |index: usize| self.pixels[index].map(|(element, _)| element);
        let right = (index % self.width + 1 < self.width).then_some(index + 1);
        let below = (index + self.width < self.pixels.len()).then_some(index + self.width);
        right.into_iter().chain(below).any(|other| element(other) != element(index))
    }
}

/// Where a plane of constant z cuts a tetrahedron, as a strip of up to two triangles.
fn section(corners: &[Vertex], z: f64) -> Vec<Vertex> {
    let mut strip = Vec::new();
    for below in corners.iter().filter(|corner| corner[2] < z) {
        for above in corners.iter().filter(|corner| corner[2] >= z) {
            let fraction = (z - below[2]) / (above[2] - below[2]);
            strip.push(std::array::from_fn(|i| below[i] + fraction * (above[i] - below[i])));
        }
    }
    strip
}

/// Simplices that tile a reference element, with corners given by their places in its lattice.
///
/// Each is a path across a lattice cube that takes one step along each axis. Sheared, every element is a part of
/// a cube, such as `x ≥ y ≥ z` for a tetrahedron, and every path lies wholly inside or outside that part.
fn subdivide(shape: Shape, cuts: usize) -> Vec<Vec<usize>> {
    const PATHS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]];
    let dimension = shape.dimension();
    let unsheared = |[i, j, k]: [usize; 3]| match shape {
        Shape::Line | Shape::Quad | Shape::Hex => [i, j, k],
        Shape::Triangle | Shape::Tet => [i + j + k, j + k, k],
        Shape::Prism => [i + j, j, k],
        Shape::Pyramid => [i + k, j + k, k],
    };
    let nodes: Vec<[usize; 3]> = shape.lattice(cuts).into_iter().map(unsheared).collect();
    let places: HashMap<[usize; 3], usize> = nodes.iter().copied().zip(0..).collect();
    let walk = |mut node: [usize; 3], path: &[usize; 3]| {
        let mut corners = vec![places[&node]];
        for &axis in &path[..dimension] {
            node[axis] += 1;
            corners.push(*places.get(&node)?);
        }
        Some(corners)
    };
    nodes.iter().flat_map(|&node| PATHS.iter().filter_map(move |path| walk(node, path))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subdivisions_have_as_many_simplices_as_fill_the_element() {
        for (shape, count) in [
            (Shape::Triangle, 16),
            (Shape::Quad, 32),
            (Shape::Tet, 64),
            (Shape::Hex, 384),
            (Shape::Prism, 192),
            (Shape::Pyramid, 128),
        ] {
            assert_eq!(subdivide(shape, 4).len(), count, "{shape:?}");
        }
    }
}
