//! Refuses a motion that tears the mesh at a periodic face, or turns an element inside out.

use schurflow_kernels::geometry::Batch;
use schurflow_kernels::simd::LANES;
use schurflow_runtime::{Data, Reduction, World};

use super::domain::Domain;
use super::location::ElementLocation;
use super::periodic::{PeriodicSide, periodic_sides};
use crate::{Error, Result};

pub(super) struct MotionChecks {
    /// This rank's, if the mesh moves.
    periodic_sides: Vec<PeriodicSide>,
}

impl MotionChecks {
    pub fn new(domain: &Domain) -> Self {
        let is_moving = domain.problem.motion.is_some();
        Self { periodic_sides: if is_moving { periodic_sides(domain.part()).collect() } else { Vec::new() } }
    }

    /// Collective.
    pub fn run(&self, world: &World, domain: &Domain) -> Result<()> {
        let Some(pose) = domain.stage.read().pose else { return Ok(()) };
        let part = domain.part();
        let is_torn = |side: &&PeriodicSide| {
            pose.tears(side.middles, side.rotation.map(|index| &part.rotations[usize::from(index)]))
        };
        let mut torn = self
            .periodic_sides
            .iter()
            .filter(is_torn)
            .map(|side| (0.0, &part.elements[side.element]))
            .peekable();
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
