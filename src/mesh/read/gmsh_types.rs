//! Gmsh's element types, and the sequence in which it lists their nodes.

use std::array::from_fn;

use schurflow_kernels::shape::Shape;

use super::kind::Kind;
use crate::mesh::lattice::Site;

/// The type of a point, which has one node and no use here.
pub(super) const POINT: i32 = 15;

/// The types of orders 1 to 5: complete, and with nodes on the edges only.
const TYPES: [(Shape, [i32; 5], [i32; 5]); 7] = [
    (Shape::Line, [1, 8, 26, 27, 28], [1, 8, 26, 27, 28]),
    (Shape::Triangle, [2, 9, 21, 23, 25], [2, 9, 20, 22, 24]),
    (Shape::Quad, [3, 10, 36, 37, 38], [3, 16, 39, 40, 41]),
    (Shape::Tet, [4, 11, 29, 30, 31], [4, 11, 137, 32, 33]),
    (Shape::Hex, [5, 12, 92, 93, 94], [5, 17, 99, 100, 101]),
    (Shape::Prism, [6, 13, 90, 91, 106], [6, 18, 111, 112, 113]),
    (Shape::Pyramid, [7, 14, 118, 119, 120], [7, 19, 125, 126, 127]),
];

pub(super) fn kind(code: i32) -> Option<Kind> {
    TYPES.into_iter().find_map(|(shape, complete, incomplete)| {
        let index = complete.iter().chain(&incomplete).position(|&known| known == code)?;
        Some(listed_in_turn(shape, index % 5 + 1, index < 5))
    })
}

/// The type of the complete element of a shape that has so many nodes.
pub(super) fn code_with_nodes(shape: Shape, nodes: usize) -> Option<i32> {
    let (_, codes, _) = TYPES.into_iter().find(|entry| entry.0 == shape)?;
    (1..).zip(codes).find_map(|(order, code)| (shape.count(order) == nodes).then_some(code))
}

/// An element listed as Gmsh does, with the vertices going round. VTK and SU2 agree at order 1.
pub(super) fn listed_in_turn(shape: Shape, order: usize, complete: bool) -> Kind {
    Kind::new(shape, order, &walk(shape, &corners_in_turn(shape, order), order, complete))
}

fn corners_in_turn(shape: Shape, order: usize) -> Vec<Site> {
    let on_square = shape.is_tensor() || shape == Shape::Pyramid;
    let turn = |vertex: usize| if on_square { vertex ^ (vertex >> 1 & 1) } else { vertex };
    (0..shape.vertices().len())
        .map(|vertex| shape.vertices()[turn(vertex)].map(|x| x as usize * order))
        .collect()
}

/// Lists vertices, then edges, then the inside of each face and of the element as smaller elements.
fn walk(shape: Shape, corners: &[Site], order: usize, complete: bool) -> Vec<Site> {
    if order == 0 {
        return vec![corners[0]];
    }
    let mut sites = corners.to_vec();
    for &[a, b] in edges(shape) {
        let between =
            |step| from_fn(|axis| (corners[a][axis] * (order - step) + corners[b][axis] * step) / order);
        sites.extend((1..order).map(between));
    }
    if complete && shape != Shape::Line {
        for face in faces(shape) {
            let corners: Vec<Site> = face.iter().map(|&vertex| corners[vertex]).collect();
            let face_shape = if face.len() == 3 { Shape::Triangle } else { Shape::Quad };
            sites.extend(walk_inside(face_shape, &corners, order));
        }
        sites.extend(walk_inside(shape, corners, order));
    }
    sites
}

fn walk_inside(shape: Shape, corners: &[Site], order: usize) -> Vec<Site> {
    if shape == Shape::Prism {
        let heights = walk_inside(Shape::Line, &[corners[0], corners[3]], order);
        let column = |[i, j, _]: Site| heights.iter().map(move |site| [i, j, site[2]]);
        return walk_inside(Shape::Triangle, &corners[..3], order).into_iter().flat_map(column).collect();
    }
    let shortening = match shape {
        Shape::Tet => 4,
        Shape::Triangle | Shape::Pyramid => 3,
        _ => 2,
    };
    let Some(inner) = order.checked_sub(shortening) else { return Vec::new() };
    // Each corner moves one step along every edge that leaves it. An apex does so along two opposite ones.
    let inset = |vertex: usize| {
        let leaving = edges(shape).iter().filter(|edge| edge.contains(&vertex));
        let ends: Vec<usize> = match (shape, vertex) {
            (Shape::Pyramid, 4) => vec![0, 2],
            _ => leaving.map(|&[a, b]| a + b - vertex).collect(),
        };
        from_fn(|axis| {
            let pull: usize = ends.iter().map(|&end| corners[end][axis]).sum();
            (corners[vertex][axis] * order + pull - corners[vertex][axis] * ends.len()) / order
        })
    };
    walk(shape, &(0..corners.len()).map(inset).collect::<Vec<_>>(), inner, true)
}

fn edges(shape: Shape) -> &'static [[usize; 2]] {
    match shape {
        Shape::Line => &[[0, 1]],
        Shape::Triangle => &[[0, 1], [1, 2], [2, 0]],
        Shape::Quad => &[[0, 1], [1, 2], [2, 3], [3, 0]],
        Shape::Tet => &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
        Shape::Prism => &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]],
        Shape::Pyramid => &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
        Shape::Hex => {
            &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]]
        }
    }
}

fn faces(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Tet => &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]],
        Shape::Hex => {
            &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7]]
        }
        Shape::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]],
        Shape::Pyramid => &[&[0, 1, 4], &[3, 0, 4], &[1, 2, 4], &[2, 3, 4], &[0, 3, 2, 1]],
        Shape::Line | Shape::Triangle | Shape::Quad => &[],
    }
}
