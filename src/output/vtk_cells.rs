//! VTK's Lagrange cells: their type codes and the order of their points.

use std::collections::HashMap;

use schurflow_kernels::shape::Shape;

type Node = [usize; 3];

pub(super) fn cell_type(shape: Shape) -> u8 {
    match shape {
        Shape::Line => 68,
        Shape::Triangle => 69,
        Shape::Quad => 70,
        Shape::Tet => 71,
        Shape::Hex => 72,
    }
}

/// For each point of a VTK cell, its place in [`Shape::lattice`]. Hexahedra follow file version 2.2.
pub(super) fn point_order(shape: Shape, order: usize) -> Vec<usize> {
    let places: HashMap<Node, usize> = shape.lattice(order).into_iter().zip(0..).collect();
    let corners: Vec<Node> =
        shape.vertices().iter().map(|vertex| vertex.map(|x| x as usize * order)).collect();
    let nodes = if shape.is_tensor() { tensor(shape, order) } else { simplex(&corners, order) };
    nodes.iter().map(|node| places[node]).collect()
}

/// Vertices, edges, faces, then the interior; within each, the lowest axis runs fastest.
fn tensor(shape: Shape, order: usize) -> Vec<Node> {
    // Along each axis a part of the cell lies at the low end (0), at the high end (1), or between them (*).
    let parts = match shape {
        Shape::Hex => {
            "000 100 110 010 001 101 111 011 \
             *00 1*0 *10 0*0 *01 1*1 *11 0*1 00* 10* 11* 01* \
             0** 1** *0* *1* **0 **1 ***"
        }
        Shape::Quad => "000 100 110 010 *00 1*0 *10 0*0 **0",
        _ => "000 100 *00",
    };
    let place = |index: usize| match index {
        0 => b'0',
        _ if index == order => b'1',
        _ => b'*',
    };
    let mut nodes = shape.lattice(order);
    nodes.sort_by_cached_key(|node| parts.split(' ').position(|part| part.as_bytes() == node.map(place)));
    nodes
}

/// Vertices, edges and faces, then the interior as a smaller simplex in the same order.
fn simplex(corners: &[Node], order: usize) -> Vec<Node> {
    const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
    const FACES: [[usize; 3]; 4] = [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]];
    if order == 0 {
        return vec![corners[0]];
    }
    let mut nodes = corners.to_vec();
    for [from, to] in EDGES.into_iter().filter(|edge| edge.iter().all(|&end| end < corners.len())) {
        let between =
            |step: usize, axis: usize| corners[from][axis] * (order - step) + corners[to][axis] * step;
        nodes.extend(
            (1..order).map(|step| -> Node { std::array::from_fn(|axis| between(step, axis) / order) }),
        );
    }
    if corners.len() == 4 {
        for face in FACES {
            nodes.extend(interior(&face.map(|corner| corners[corner]), order));
        }
    }
    nodes.extend(interior(corners, order));
    nodes
}

fn interior(corners: &[Node], order: usize) -> Vec<Node> {
    let Some(inner_order) = order.checked_sub(corners.len()) else { return Vec::new() };
    let sum = |axis: usize| corners.iter().map(|corner| corner[axis]).sum::<usize>();
    let inward = |corner: &Node| std::array::from_fn(|axis| (corner[axis] * inner_order + sum(axis)) / order);
    simplex(&corners.iter().map(inward).collect::<Vec<_>>(), inner_order)
}
