//! Refuses a motion that tears the mesh at a periodic face, or turns an element inside out.

use schurflow_kernels::geometry::Batch;
use schurflow_kernels::lagrange::Lagrange;
use schurflow_kernels::shape::Point;
use schurflow_kernels::simd::LANES;
use schurflow_runtime::{Data, Reduction, World};

use super::domain::Domain;
use super::location::ElementLocation;
use super::sides::interior_faces;
use crate::mesh::{Element, Part};
use crate::{Error, Result};

/// This rank's periodic faces, if the mesh moves.
pub(super) struct MotionChecks(Vec<Seam>);

struct Seam {
    /// A position in [`Part::elements`].
    element: usize,
    /// The middle of the face, on either side.
    middles: [Point; 2],
    rotation: Option<u8>,
}

impl MotionChecks {
    pub fn new(domain: &Domain) -> Self {
        let part = domain.part();
        let mut seams = Vec::new();
        for patch in part.patches.iter().filter(|_| domain.problem.motion.is_some()) {
            for element in patch.elements.clone() {
                for (face, neighbour) in interior_faces(&part.elements[element]) {
                    let own = middle(part, &part.elements[element], face);
                    let other = middle(part, part.across(neighbour), neighbour.face.into());
                    if (0..3).any(|axis| (own[axis] - other[axis]).abs() > 1e-9 * (1.0 + own[axis].abs())) {
                        seams.push(Seam { element, middles: [own, other], rotation: neighbour.rotation });
                    }
                }
            }
        }
        Self(seams)
    }

    /// Collective.
    pub fn run(&self, world: &World, domain: &Domain) -> Result<()> {
        let Some(pose) = domain.stage.read().pose else { return Ok(()) };
        let part = domain.part();
        let is_torn = |seam: &&Seam| {
            pose.tears(seam.middles, seam.rotation.map(|index| &part.rotations[usize::from(index)]))
        };
        let mut torn =
            self.0.iter().filter(is_torn).map(|seam| (0.0, &part.elements[seam.element])).peekable();
        let first_tangled = |(patch, batches): (usize, &Data<Vec<Batch>>)| {
            let batches = batches.read();
            let element = batches
                .iter()
                .enumerate()
                .find_map(|(number, batch)| Some(number * LANES + batch.tangled?))?;
            Some((0.0, &domain.elements(patch)[element]))
        };
        let mut tangled = domain.batches.iter().enumerate().filter_map(first_tangled).peekable();

        // Every stage comes this way, so a sound one costs the ranks a single number.
        let mut has_fault = [f64::from(torn.peek().is_some() || tangled.peek().is_some())];
        world.all_reduce(&mut has_fault, Reduction::Max);
        if has_fault == [0.0] {
            return Ok(());
        }
        if let Some(location) = ElementLocation::least(world, torn) {
            let message =
                format!("the motion moves the two sides of a periodic face of {location} differently");
            return Err(
                Error::input(message).with_help("keep `motion.blend` clear of the periodic boundaries")
            );
        }
        let Some(location) = ElementLocation::least(world, tangled) else { return Ok(()) };
        let message =
            format!("at t = {:.6}, the motion turns {location} inside out", domain.stage.read().time);
        Err(Error::input(message)
            .with_help("widen `motion.blend`, or leave it out to move the whole mesh rigidly"))
    }
}

fn middle(part: &Part, element: &Element, face: usize) -> Point {
    let point = element.shape.face_point(face, element.shape.face_shape(face).centre());
    Lagrange::at(element.shape, part.order, point).position(&element.nodes)
}
