//! Finds the element that holds a point, and the point's reference coordinates in it.

use std::array::from_fn;
use std::sync::atomic::{AtomicUsize, Ordering};

use schurflow_kernels::lagrange::{Lagrange, invert};
use schurflow_kernels::shape::{Point, Shape};

use super::Element;
use super::lattice::{ByShape, Lattice, edges};
use super::tree::Tree;
use super::{Bounds, along, distance, dot, length, minus, product};

/// How far outside its reference element a point may be and still count as on the face.
const ON_FACE: f64 = 1e-10;

/// How far Newton's method may stray from the reference element, beyond which a curved map soon folds.
const LEEWAY: f64 = 0.1;

const ITERATIONS: usize = 30;

/// A search structure over straight or curved elements.
#[derive(Debug)]
pub(crate) struct Locator<'a> {
    elements: &'a [Element],
    order: usize,
    lattices: ByShape<Lattice>,
    tree: Tree,
    /// Only a hint: the answers do not depend on it.
    last_holder: AtomicUsize,
}

impl<'a> Locator<'a> {
    /// `order` is the elements' geometric order.
    pub fn new(elements: &'a [Element], order: usize) -> Self {
        let lattices = ByShape::new(|shape| Lattice::new(shape, order));
        let straight = ByShape::new(|shape| {
            lattices[shape].points().map(|point| Lagrange::at(shape, 1, point)).collect::<Vec<_>>()
        });
        let enclose = |element: &Element| {
            // A curved side bulges past its nodes by less than they depart from the straight element.
            let corners: Vec<Point> =
                lattices[element.shape].corners.iter().map(|&node| element.nodes[node]).collect();
            let departures = straight[element.shape].iter().zip(&element.nodes);
            let bulge =
                Bounds::of(departures.map(|(map, &node)| minus(node, map.position(&corners)).map(f64::abs)));
            let bounds = Bounds::of(element.nodes.iter().copied());
            let slack = ON_FACE * length(bounds.extent()) + round_off(bounds.upper);
            let margin = bulge.upper.map(|bulge| bulge + slack);
            Bounds { lower: minus(bounds.lower, margin), upper: along(bounds.upper, 1.0, margin) }
        };
        let tree = Tree::new(elements.iter().map(enclose));
        Self { elements, order, lattices, tree, last_holder: AtomicUsize::new(0) }
    }

    /// The position in the list of the element that holds a point, and the point's reference coordinates.
    /// Of the elements that share a face or a corner, the one with the lowest [`Element::id`] holds it.
    pub fn locate(&self, point: Point) -> Option<(usize, Point)> {
        // Points come in runs within one element, and one well inside it can be in no other.
        let last = self.last_holder.load(Ordering::Relaxed);
        if let Some(element) = self.elements.get(last)
            && let centre = element.shape.centre()
            && let Some(reference) = self.invert_map(element, point, centre)
            && let further = along(reference, 1e-6, minus(reference, centre))
            && confine(element.shape, further, 0.0) == further
        {
            return Some((last, reference));
        }
        let found = self.locate_among(point, |_| true);
        found.inspect(|&(holder, _)| self.last_holder.store(holder, Ordering::Relaxed))
    }

    /// Like [`Self::locate`], among the elements whose positions in the list are `admitted`.
    pub fn locate_among(&self, point: Point, admitted: impl Fn(usize) -> bool) -> Option<(usize, Point)> {
        let mut found: Option<(usize, Point)> = None;
        self.tree.search(point, 0.0, |index| {
            let element = &self.elements[index];
            if admitted(index) && found.is_none_or(|(holder, _)| element.id < self.elements[holder].id) {
                let starts = [element.shape.centre(), self.nearest_node(element, point)];
                let inside = starts.into_iter().find_map(|start| self.invert_map(element, point, start));
                found = inside.map(|reference| (index, reference)).or(found);
            }
            0.0
        });
        found
    }

    /// Like [`Self::locate`], for the point of the elements that is nearest, and with the distance to it.
    /// The distance is infinite, and the position meaningless, if there are no elements.
    pub fn nearest(&self, point: Point) -> (usize, Point, f64) {
        if let Some((index, reference)) = self.locate(point) {
            return (index, reference, 0.0);
        }
        let mut best = (0, [0.0; 3], f64::INFINITY);
        self.tree.search(point, f64::INFINITY, |index| {
            let (reference, gap) = self.approach(&self.elements[index], point);
            if (gap, self.elements[index].id) < (best.2, self.elements[best.0].id) {
                best = (index, reference, gap);
            }
            best.2
        });
        best
    }

    fn nearest_node(&self, element: &Element, point: Point) -> Point {
        let gap = |node: usize| distance(element.nodes[node], point);
        let node = (0..element.nodes.len()).min_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        self.lattices[element.shape].point(node.unwrap_or(0))
    }

    /// Newton's method on the element's map.
    fn invert_map(&self, element: &Element, point: Point, mut reference: Point) -> Option<Point> {
        // Offsets keep the digits of a small element that lies far from the origin.
        let offsets: Vec<Point> = element.nodes.iter().map(|&node| minus(node, point)).collect();
        for _ in 0..ITERATIONS {
            let map = Lagrange::at(element.shape, self.order, reference);
            let inverse = invert(&map.jacobian(&offsets)).0;
            let step = product(&inverse, map.position(&offsets));
            let steepest =
                inverse[..element.shape.dimension()].iter().map(|&row| length(row)).fold(0.0, f64::max);
            let tolerance = ON_FACE + steepest * round_off(point);
            let target = minus(reference, step);
            if length(step) <= tolerance && tolerance.is_finite() {
                let inside = confine(element.shape, target, 0.0);
                return (distance(inside, target) <= tolerance).then_some(inside);
            }
            let next = confine(element.shape, target, LEEWAY);
            if distance(next, reference) < ON_FACE {
                break;
            }
            reference = next;
        }
        None
    }

    /// The element's point nearest to one outside it: line searches along the reference edges, in turn.
    fn approach(&self, element: &Element, point: Point) -> (Point, f64) {
        let shape = element.shape;
        let map_at = |reference| Lagrange::at(shape, self.order, reference);
        let mut reference = self.nearest_node(element, point);
        let mut map = map_at(reference);
        let mut gap = minus(point, map.position(&element.nodes));
        let directions = edges(shape).filter(|edge| !shape.is_tensor() || edge.0 == 0);
        let directions: Vec<Point> =
            directions.map(|(a, b)| minus(shape.vertices()[b], shape.vertices()[a])).collect();
        for _ in 0..ITERATIONS {
            let before = reference;
            for &direction in &directions {
                let tangent = product(&map.jacobian(&element.nodes), direction);
                let mut step = within(shape, reference, direction, dot(gap, tangent) / dot(tangent, tangent));
                while step.abs() > ON_FACE {
                    let trial = along(reference, step, direction);
                    let trial_map = map_at(trial);
                    let trial_gap = minus(point, trial_map.position(&element.nodes));
                    if length(trial_gap) < length(gap) {
                        (reference, map, gap) = (trial, trial_map, trial_gap);
                        break;
                    }
                    step /= 4.0;
                }
            }
            if reference == before {
                break;
            }
        }
        (confine(shape, reference, 0.0), length(gap))
    }
}

/// The uncertainty in a position.
fn round_off(point: Point) -> f64 {
    8.0 * f64::EPSILON * length(point)
}

/// Brings a point into the reference element, enlarged by a margin.
fn confine(shape: Shape, point: Point, margin: f64) -> Point {
    let point: Point =
        from_fn(|a| if a < shape.dimension() { point[a].clamp(-margin, 1.0 + margin) } else { 0.0 });
    let into_simplex = |axes: usize| {
        let excess = (point[..axes].iter().sum::<f64>() / (1.0 + margin)).max(1.0);
        from_fn(|axis| if axis < axes { point[axis] / excess } else { point[axis] })
    };
    match shape {
        Shape::Line | Shape::Quad | Shape::Hex => point,
        Shape::Triangle | Shape::Prism => into_simplex(2),
        Shape::Tet => into_simplex(3),
        Shape::Pyramid => {
            // The margin narrows towards the apex, beside which the map has no bound.
            let height = point[2].min(1.0);
            let across = |x: f64| x.clamp(-margin * (1.0 - height), (1.0 + margin) * (1.0 - height));
            [across(point[0]), across(point[1]), height]
        }
    }
}

/// Shortens a step along a direction so that it stays in the reference element.
fn within(shape: Shape, point: Point, direction: Point, step: f64) -> f64 {
    (0..shape.faces().len()).fold(step, |step, face| {
        let normal = shape.face_normal(face);
        let room = dot(normal, minus(shape.vertices()[shape.faces()[face][0]], point)).max(0.0);
        let rate = dot(normal, direction);
        if step * rate > room { room / rate } else { step }
    })
}
