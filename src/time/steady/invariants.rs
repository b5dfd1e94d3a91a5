//! The totals that a closed or periodic domain conserves.
//!
//! Such a domain has a steady state for each value of them, and the right one has those of the initial state.
//! A total is *invariant* if its rate of change does not depend on the flow. That is found by trying another flow,
//! so it holds for any boundary condition, source and set of equations.

use schurflow_runtime::Reduction;

use super::blocks::{for_each_block, with_state_restored};
use super::regions::Regions;
use crate::Result;
use crate::space::Space;

/// The size of the trial disturbance, relative to the state.
const DISTURBANCE: f64 = 1e-3;

/// Changes of the residual that cancel to this share of their size leave only rounding error.
const CANCELLED: f64 = 1e-10;

/// The first variable is the density, and all the others are in proportion to it.
const DENSITY: usize = 0;

pub(crate) struct Invariants {
    regions: Regions,
    /// By owned trace of HDG.
    trace_regions: Vec<usize>,
    /// By region and variable, the total to keep, if it is invariant.
    kept: Vec<Option<f64>>,
    /// By region.
    volumes: Vec<f64>,
}

impl Invariants {
    /// Collective: those of the space's present state.
    pub fn find(space: &Space) -> Result<Self> {
        let regions = Regions::new(space.runtime.world(), space.domain.part());
        space.set_shift(0.0, 0.0);
        let undisturbed = rates(space)?;
        let variables = space.mass.layout().variables;
        let first_trace = regions.of_element.len() * variables;
        let mut trace_regions = vec![0; (undisturbed.len() - first_trace) / variables];
        let mut is_invariant = Vec::new();
        for region in 0..regions.count {
            let disturbed = with_state_restored(space, || {
                disturb(space, &regions, region);
                rates(space)
            })?;
            is_invariant.extend(changes_cancel(space, &undisturbed, &disturbed));
            // A region's traces are those that felt it.
            for index in first_trace..disturbed.len() {
                if disturbed[index] != undisturbed[index] {
                    trace_regions[(index - first_trace) / variables] = region;
                }
            }
        }
        let totals = totals(space, &regions)?;
        let kept = totals.into_iter().zip(is_invariant).map(|(total, kept)| kept.then_some(total)).collect();
        let volumes = with_state_restored(space, || volumes(space, &regions))?;
        Ok(Self { regions, trace_regions, kept, volumes })
    }

    pub fn is_empty(&self) -> bool {
        self.kept.iter().all(Option::is_none)
    }

    /// Collective: gives the state its totals again, as nearly as can be along the family of steady states. Mass
    /// is restored by scaling the state, which keeps velocity and temperature, and the rest by adding constants.
    /// The space's shift is lost.
    pub(super) fn restore(&self, space: &Space) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let variables = space.mass.layout().variables;
        let totals = totals(space, &self.regions)?;
        for (vector, regions) in
            space.vectors.state.elements_and_traces().zip([&self.regions.of_element, &self.trace_regions])
        {
            for_each_block(vector, |number, block, one| {
                let region = regions[number];
                let kept = &self.kept[region * variables..][..variables];
                let totals = &totals[region * variables..][..variables];
                let factor = kept[DENSITY].map_or(1.0, |mass| mass / totals[DENSITY]);
                block.iter_mut().for_each(|value| *value *= factor);
                for variable in (0..variables).filter(|&variable| variable != DENSITY) {
                    if let Some(total) = kept[variable] {
                        block[variable] += one * (total - factor * totals[variable]) / self.volumes[region];
                    }
                }
            });
        }
        Ok(())
    }

    /// Collective: the mean over the mass of what a Courant number of 1 makes each element's shift. The space's
    /// shift is lost.
    pub(super) fn mean_shift(&self, space: &Space) -> Result<f64> {
        space.set_shift(0.0, 1.0);
        let weighted: f64 = masses(space, shifted_totals(space, &self.regions)?).sum();
        Ok(weighted / masses(space, totals(space, &self.regions)?).sum::<f64>())
    }
}

/// By region, as the mass at a density of 1. The state is lost.
fn volumes(space: &Space, regions: &Regions) -> Result<Vec<f64>> {
    for_each_block(&space.vectors.state.elements, |_, block, one| {
        block.fill(0.0);
        block[DENSITY] = one;
    });
    Ok(masses(space, totals(space, regions)?).collect())
}

fn masses(space: &Space, totals: Vec<f64>) -> impl Iterator<Item = f64> {
    totals.into_iter().skip(DENSITY).step_by(space.mass.layout().variables)
}

/// By region and variable.
fn totals(space: &Space, regions: &Regions) -> Result<Vec<f64>> {
    space.set_shift(1.0, 0.0);
    shifted_totals(space, regions)
}

fn shifted_totals(space: &Space, regions: &Regions) -> Result<Vec<f64>> {
    space.apply_mass()?;
    let variables = space.mass.layout().variables;
    let mut totals = vec![0.0; regions.count * variables];
    for_each_block(&space.mass, |element, moments, one| {
        let totals = &mut totals[regions.of_element[element] * variables..][..variables];
        totals.iter_mut().zip(moments).for_each(|(total, moment)| *total += one * *moment);
    });
    space.runtime.world().all_reduce(&mut totals, Reduction::Sum);
    Ok(totals)
}

/// Changes the first two modes of every element of a region, by amounts that depend on nothing but the element.
fn disturb(space: &Space, regions: &Regions, region: usize) {
    let scales = space.domain.scheme.physics.scales();
    for_each_block(&space.vectors.state.elements, |element, block, _| {
        if regions.of_element[element] == region {
            let mut random = fastrand::Rng::with_seed(space.domain.part().elements[element].id as u64);
            let size = DISTURBANCE * block[DENSITY];
            for (value, scale) in block.iter_mut().zip(scales.iter().chain(&scales)) {
                *value += size * scale * random.f64();
            }
        }
    });
}

/// By block and variable, its share in the rate at which the totals fall. What HDG's elements send to a trace
/// stays in the domain, so the traces' residuals count against theirs.
fn rates(space: &Space) -> Result<Vec<f64>> {
    space.evaluate_residual()?;
    let variables = space.mass.layout().variables;
    let mut rates = Vec::new();
    for (vector, sign) in space.vectors.residual.elements_and_traces().zip([1.0, -1.0]) {
        for_each_block(vector, |_, moments, one| {
            rates.extend(moments[..variables].iter().map(|moment| sign * one * moment));
        });
    }
    Ok(rates)
}

/// Collective: by variable, whether the changes of the rates sum to nothing.
fn changes_cancel(space: &Space, before: &[f64], after: &[f64]) -> Vec<bool> {
    let variables = space.mass.layout().variables;
    let mut sums = vec![[0.0; 2]; variables];
    for (index, change) in after.iter().zip(before).map(|(after, before)| after - before).enumerate() {
        let [net, gross] = &mut sums[index % variables];
        *net += change;
        *gross += change.abs();
    }
    space.runtime.world().all_reduce(sums.as_flattened_mut(), Reduction::Sum);
    sums.into_iter().map(|[net, gross]| net.abs() <= CANCELLED * gross).collect()
}
