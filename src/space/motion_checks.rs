//! Refuses a motion that tears the mesh at a periodic face, or turns an element inside out.

use schurflow_kernels::geometry::Batch;
use schurflow_kernels::simd::LANES;
use schurflow_runtime::{Data, Reduction, World};

use super::domain::Domain;
use super::location::ElementLocation;
use super::sides::{Seam, seams};
use crate::{Error, Result};

/// This rank's periodic faces, if the mesh moves.
pub(super) struct MotionChecks(Vec<Seam>);

impl MotionChecks {
    pub fn new(domain: &Domain) -> Self {
        Self(if domain.problem.motion.is_some() { seams(domain.part()).collect() } else { Vec::new() })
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
