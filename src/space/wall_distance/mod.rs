//! The distance to the nearest no-slip wall: to its curved faces, on any rank and in any periodic copy of the domain.

mod face;
mod images;
#[cfg(test)]
mod tests;

use schurflow_kernels::shape::{Point, Shape};
use schurflow_runtime::World;

use self::face::WallFace;
use self::images::{Image, neighbouring_images};
use super::motion::Pose;
use crate::mesh::{Link, Part, Tree};

/// All walls of the whole mesh. They grow with its surface only, so every rank can hold them.
#[derive(Debug)]
pub(crate) struct WallDistance {
    faces: Vec<WallFace>,
    tree: Tree,
    images: Vec<Image>,
}

impl WallDistance {
    /// Collective. `is_wall` takes a position in [`Part::boundaries`].
    pub fn gather(part: &Part, world: &World, is_wall: impl Fn(usize) -> bool) -> Self {
        let mut faces = Vec::new();
        for shape in Shape::FACES.into_iter().filter(|shape| shape.dimension() + 1 == part.dimension) {
            let mut nodes: Vec<Point> = Vec::new();
            for element in part.patches.iter().flat_map(|patch| &part.elements[patch.elements.clone()]) {
                for (face, link) in element.links.iter().enumerate() {
                    let is_on_wall = matches!(*link, Link::Boundary(boundary) if is_wall(boundary));
                    if is_on_wall && element.shape.face_shape(face) == shape {
                        nodes.extend(part.face_nodes(element, face));
                    }
                }
            }
            let nodes = world.all_gather(&nodes).concat();
            faces.extend(
                nodes
                    .chunks_exact(shape.count(part.order))
                    .map(|nodes| WallFace::new(shape, part.order, nodes)),
            );
        }
        Self::new(faces, neighbouring_images(part, world))
    }

    fn new(faces: Vec<WallFace>, images: Vec<Image>) -> Self {
        Self { tree: Tree::new(faces.iter().map(WallFace::bounds)), faces, images }
    }

    /// To the walls of a mesh that has moved.
    pub fn moved(&self, pose: &Pose) -> Self {
        let follow = |node| pose.position(node);
        Self::new(self.faces.iter().map(|face| face.moved(follow)).collect(), self.images.clone())
    }

    /// Infinite if there are no walls.
    pub fn at(&self, mut point: Point) -> f64 {
        if self.faces.is_empty() {
            return f64::INFINITY;
        }
        let mut least = self.distance_within(point, f64::INFINITY);
        // Behind a staggered row of blades, the nearest one may be several periods away.
        loop {
            let mut nearer = None;
            for image in self.images.iter().map(|image| image.apply(point)) {
                let distance = self.distance_within(image, least);
                if distance < least {
                    least = distance;
                    nearer = Some(image);
                }
            }
            let Some(image) = nearer else { return least };
            point = image;
        }
    }

    /// The distance to the domain's own walls, or the radius if that is less.
    fn distance_within(&self, point: Point, mut radius: f64) -> f64 {
        self.tree.search(point, radius, |face| {
            radius = radius.min(self.faces[face].distance(point));
            radius
        });
        radius
    }
}
