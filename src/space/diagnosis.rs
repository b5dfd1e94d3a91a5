//! Looks the state over: whether it is physical, and what it does to the boundaries.

use std::sync::Arc;

use schurflow_kernels::element::Detail;
use schurflow_kernels::geometry::Batch;
use schurflow_kernels::physics::POSITIVE_QUANTITIES;
use schurflow_kernels::simd::Lanes;
use schurflow_runtime::{Data, Graph, Reduction, Runtime};

use super::domain::Domain;
use super::loads::{Load, PatchLoads, SurfacePoint};
use super::location::ElementLocation;
use super::spectrum::{Spectrum, SpectrumModel};
use super::visit::{KernelInput, Visit};
use crate::Result;
use crate::linear::graph;

/// The findings of all ranks.
#[derive(Clone, Debug)]
pub(crate) struct Diagnosis {
    /// The least of each quantity that must be positive, at any point and over the free stream's.
    pub minima: [f64; POSITIVE_QUANTITIES],
    /// By boundary.
    pub loads: Vec<Load>,
    /// Zero unless it was asked for.
    pub spectrum: Spectrum,
}

pub(super) struct Diagnostics {
    domain: Arc<Domain>,
    graph: Graph,
    wants_spectrum: Data<bool>,
    /// By patch.
    findings: Vec<Data<Findings>>,
}

#[derive(Default)]
struct Findings {
    minima: [Minimum; POSITIVE_QUANTITIES],
    loads: PatchLoads,
    spectrum: Spectrum,
}

#[derive(Clone, Copy, Default)]
struct Minimum {
    value: f64,
    /// The position in the patch of the element that has it.
    element: usize,
}

impl Diagnosis {
    pub fn is_physical(&self) -> bool {
        self.minima.iter().all(|&least| least > 0.0)
    }
}

impl Findings {
    fn add_minima(&mut self, minima: [Lanes; POSITIVE_QUANTITIES], visit: &Visit) {
        for (least, lanes) in self.minima.iter_mut().zip(minima) {
            for (element, value) in visit.elements.clone().zip(lanes.0) {
                if value < least.value {
                    *least = Minimum { value, element };
                }
            }
        }
    }
}

/// Only the loads need gradients.
fn detail(batch: &Batch) -> Detail {
    if batch.touches_boundary() { Detail::Fluxes } else { Detail::Values }
}

impl Diagnostics {
    pub fn new(domain: &Arc<Domain>, state: &KernelInput) -> Self {
        let findings: Vec<Data<Findings>> = domain.batches.iter().map(|_| Data::default()).collect();
        let wants_spectrum = Data::new(false);
        let graph = graph(|graph| {
            state.traces.iter().for_each(|traces| traces.vector.record_exchange(graph));
            for (patch, findings) in findings.iter().cloned().enumerate() {
                let task = domain
                    .task(graph, "loads and checks", patch, Some(state))
                    .reads(&wants_spectrum)
                    .writes(&findings);
                let model =
                    SpectrumModel::new(domain.layout.parts[patch].shape, domain.scheme.orders.solution);
                let wants_spectrum = wants_spectrum.clone();
                let domain = domain.clone();
                let state = state.clone();
                task.run(move |task| {
                    let stage = task.read(&domain.stage);
                    let mut findings = task.write(&findings);
                    findings.minima.fill(Minimum { value: f64::INFINITY, element: 0 });
                    let wants_spectrum = *task.read(&wants_spectrum);
                    findings.spectrum = Spectrum::default();
                    findings.loads.clear(domain.part().boundaries.len());
                    domain.visit_sampled(task, patch, &state, detail, &mut |kernel, visit| {
                        findings.add_minima(kernel.minima(visit.batch), &visit);
                        if wants_spectrum {
                            model.include_batch(
                                &mut findings.spectrum,
                                kernel.rates(visit.batch, &model.directions),
                            );
                        }
                        let elements = &domain.elements(patch)[visit.elements];
                        if visit.batch.touches_boundary() {
                            kernel.surface_loads(visit.batch, &mut |load| {
                                findings.loads.add(&domain, &stage, &elements[load.lane], load, task.arena());
                            });
                        }
                    });
                });
            }
        });
        Self { domain: domain.clone(), graph, wants_spectrum, findings }
    }

    /// Collective.
    pub fn run(&self, runtime: &Runtime, wants_spectrum: bool) -> Result<Diagnosis> {
        *self.wants_spectrum.write() = wants_spectrum;
        runtime.run(&self.graph)?;
        let mut spectrum = Spectrum::default();
        let mut minima = [f64::INFINITY; POSITIVE_QUANTITIES];
        let mut loads = vec![Load::default(); self.domain.part().boundaries.len()];
        let totals: &mut [f64] = bytemuck::cast_slice_mut(&mut loads);
        for findings in self.findings.iter().map(Data::read) {
            minima.iter_mut().zip(findings.minima).for_each(|(least, found)| *least = least.min(found.value));
            spectrum = spectrum.union(findings.spectrum);
            let shares: &[f64] = bytemuck::cast_slice(&findings.loads.totals);
            totals.iter_mut().zip(shares).for_each(|(total, share)| *total += share);
        }
        if !totals.is_empty() {
            runtime.world().all_reduce(totals, Reduction::Sum);
        }
        runtime.world().all_reduce(&mut minima, Reduction::Min);
        if wants_spectrum {
            spectrum = spectrum.over_ranks(runtime.world());
        }
        Ok(Diagnosis { minima, loads, spectrum })
    }

    /// This rank's boundary points, as the last run found them.
    pub fn surface(&self) -> Vec<SurfacePoint> {
        self.findings.iter().flat_map(|findings| findings.read().loads.points.clone()).collect()
    }

    /// Collective: where the last run found the least of the positive quantities.
    pub fn least_positive_element(&self, runtime: &Runtime) -> Option<ElementLocation> {
        let candidates = self.findings.iter().enumerate().flat_map(|(patch, findings)| {
            findings.read().minima.map(|least| (least.value, &self.domain.elements(patch)[least.element]))
        });
        ElementLocation::least(runtime.world(), candidates)
    }
}
