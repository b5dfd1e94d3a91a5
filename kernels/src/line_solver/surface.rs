//! The points on the surface of a line, and how they meet those of its neighbours.

use super::rows::{CHUNK, SectionMatrix};
use super::tables::{Alignment, Tables, other_axes};
use crate::basis::Jet;
use crate::quadrature::{Rule, locate};
use crate::shape::{Orientation, Point, Shape};

/// The points on the surface of a reference element. Those round a layer fill one row, edge after edge.
#[derive(Debug)]
pub(super) struct SurfacePoints {
    pub to_edges: SectionMatrix,
    pub from_edges: SectionMatrix,
    /// By point of the edges, the functions of the section's points there, times the root of its weight.
    pub functions: Vec<Vec<Jet>>,
    /// The points on one edge of the section.
    pub edge_points: usize,
    /// By entry, orientation and face, where each of the face's points lies.
    sites: Vec<Vec<Vec<Vec<Site>>>>,
    /// By face and orientation, the point on which each of another face's points falls.
    images: Vec<Vec<Vec<usize>>>,
}

#[derive(Clone, Copy, Debug)]
enum Site {
    Side { layer: usize, lane: usize },
    End { side: usize, lane: usize },
}

impl SurfacePoints {
    /// `functions` gives those of the section's points anywhere on it.
    pub fn new(shape: Shape, section: Shape, order: usize, functions: impl Fn(Point) -> Vec<Jet>) -> Self {
        let rule = |shape: Shape| Rule::new(shape, 2 * order);
        let line = rule(Shape::Line);
        let points = rule(section).points;
        let edge = if section == Shape::Line {
            Rule { points: vec![[0.0; 3]], weights: vec![1.0] }
        } else {
            line.clone()
        };
        let edge_points = edge.points.len();
        let on_edge = |lane: usize| match section {
            Shape::Line => [lane as f64, 0.0, 0.0],
            _ => section.face_point(lane / edge_points, edge.points[lane % edge_points]),
        };
        let rim: Vec<Point> = (0..section.faces().len() * edge_points).map(on_edge).collect();
        let weighted = |(lane, &point): (usize, &Point)| {
            let root = edge.weights[lane % edge_points].sqrt();
            functions(point).into_iter().map(|jet| jet.mix(root, jet, 0.0)).collect()
        };
        let functions: Vec<Vec<Jet>> = rim.iter().enumerate().map(weighted).collect();
        let value = |lane: usize, point: usize| functions[lane][point].value;
        let chunks = points.len().div_ceil(CHUNK);
        let mut to_edges = SectionMatrix::new(chunks, points.len());
        let mut from_edges = SectionMatrix::new(chunks, rim.len());
        to_edges.fill(rim.len(), value);
        from_edges.fill(points.len(), |point, lane| value(lane, point));

        let face_points: Vec<_> =
            (0..shape.faces().len()).map(|face| rule(shape.face_shape(face)).points).collect();
        let sites = |alignment: Alignment| {
            let (axis, flipped) = alignment.axis(shape);
            let reoriented = |points: &[Point]| {
                points.iter().map(|&point| section.reorient(alignment.orientation, point)).collect::<Vec<_>>()
            };
            let rim = reoriented(&rim);
            let points = reoriented(&points);
            let site = |point: Point| {
                let height = if flipped { 1.0 - point[axis] } else { point[axis] };
                let [x, y] = other_axes(axis).map(|other| point[other]);
                match locate(&line.points, [height, 0.0, 0.0]) {
                    Some(layer) => locate(&rim, [x, y, 0.0]).map(|lane| Site::Side { layer, lane }),
                    None => locate(&points, [x, y, 0.0])
                        .map(|lane| Site::End { side: height.round() as usize, lane }),
                }
            };
            let on_face = |(face, points): (usize, &Vec<Point>)| {
                points.iter().filter_map(|&point| site(shape.face_point(face, point))).collect()
            };
            face_points.iter().enumerate().map(on_face).collect()
        };
        let by_orientation = |entry: usize| {
            let count = Alignment::opposite(shape, entry).map_or(0, |_| section.symmetries().len() as u8);
            (0..count).map(|code| sites(Alignment { entry, orientation: Orientation(code) })).collect()
        };
        let images = |(face, points): (usize, &Vec<Point>)| {
            let shape = shape.face_shape(face);
            let images = |code: u8| {
                points
                    .iter()
                    .filter_map(|&point| locate(points, shape.reorient(Orientation(code), point)))
                    .collect()
            };
            (0..shape.symmetries().len() as u8).map(images).collect()
        };
        Self {
            to_edges,
            from_edges,
            functions,
            edge_points,
            sites: (0..shape.faces().len()).map(by_orientation).collect(),
            images: face_points.iter().enumerate().map(images).collect(),
        }
    }
}

/// Where the traces of one of an element's faces lie among its line's: a row for each layer, and then one for
/// each end. They are in the order of the points of a face that meets this one in the given orientation.
pub(super) fn positions(
    tables: &Tables,
    alignments: &[Alignment],
    [element, face]: [usize; 2],
    orientation: Orientation,
) -> Vec<usize> {
    let alignment = alignments[element];
    let sites = &tables.surface.sites[alignment.entry][usize::from(alignment.orientation.0)][face];
    let position = |&point: &usize| {
        let (row, lane) = match sites[point] {
            Site::Side { layer, lane } => (element * tables.layers + layer, lane),
            Site::End { side, lane } => (alignments.len() * tables.layers + side, lane),
        };
        row * tables.chunks * CHUNK + lane
    };
    tables.surface.images[face][usize::from(orientation.0)].iter().map(position).collect()
}
