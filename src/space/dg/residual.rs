//! DG's residual, and its derivatives, as tasks. [`schurflow_kernels::dg::residual`] describes the three phases.

use std::sync::Arc;

use bumpalo::collections::{CollectIn, Vec as ArenaVec};
use schurflow_kernels::dg::residual::{ComputeFluxes, ExportSides, Integrate};
use schurflow_kernels::dg::{ExplicitStage, Exports, KernelLanes, Output, record_width, zeros};
use schurflow_runtime::{Data, GraphBuilder, ReadGuard, Runtime, Task};

use super::faces::Stores;
use super::surfaces::Surfaces;
use crate::linear::{Buffer, Phase, SET_UP, Vector};

/// What the phases leave of one vector: a state, or a direction.
pub(super) struct Workspace<L> {
    pub surfaces: Arc<Surfaces>,
    /// By patch, then by peer.
    pub exports: Vec<Data<Exports<L>>>,
    /// By patch. The base of a frozen derivative has none.
    fluxes: Vec<Data<Vec<L>>>,
    /// By peer.
    messages: Vec<Messages>,
}

struct Messages {
    outbox: Buffer,
    inbox: Buffer,
}

/// Where `F` goes.
#[derive(Clone, Copy)]
pub(super) enum Destination<'a> {
    /// Into `result`, less the offset.
    Residual { result: &'a Vector, offset: Option<&'a Vector> },
    /// Into an explicit stage, which advances the operand itself.
    Explicit { increment: &'a Vector, source: Option<&'a Vector> },
}

impl<L: KernelLanes> Workspace<L> {
    pub fn new(runtime: &Runtime, surfaces: &Arc<Surfaces>) -> Arc<Self> {
        let width = record_width(&surfaces.domain.scheme);
        let faces = &surfaces.faces;
        let fluxes = |patch: usize| Data::new(zeros(faces.patches[patch].points * width));
        let buffer = |points: usize| Data::new(vec![0.0; points * width * size_of::<L>() / size_of::<f64>()]);
        let messages = faces
            .peers
            .iter()
            .map(|peer| Messages { outbox: buffer(peer.points), inbox: buffer(peer.points) });
        Arc::new(Self {
            fluxes: runtime.for_each(SET_UP, faces.patches.len(), fluxes),
            messages: messages.collect(),
            ..Self::of_exports(runtime, surfaces)
        })
    }

    /// With room for the first phase's results alone.
    pub fn of_exports(runtime: &Runtime, surfaces: &Arc<Surfaces>) -> Self {
        let domain = &*surfaces.domain;
        let own = |patch: usize| Data::new(Exports::new(&domain.scheme, &domain.batches[patch].read()));
        let mut exports = runtime.for_each(SET_UP, domain.layout.patches, own);
        let arrivals = surfaces.faces.peers.iter().map(|peer| peer.points * record_width(&domain.scheme));
        exports.extend(arrivals.map(Exports::of_sides).map(Data::new));
        Self { surfaces: surfaces.clone(), exports, fluxes: Vec::new(), messages: Vec::new() }
    }

    /// Adds the tasks that compute `F(operand)` or, given the workspace of a state, its derivative there along the
    /// operand.
    pub fn record(
        self: &Arc<Self>,
        graph: &mut GraphBuilder,
        phase: Phase,
        operand: &Vector,
        base: Option<&Arc<Self>>,
        destination: Destination,
    ) {
        let patches = 0..self.fluxes.len();
        patches.clone().for_each(|patch| self.record_export(graph, phase, patch, operand, base.cloned()));
        self.record_exchange(graph);
        patches.clone().for_each(|patch| self.record_fluxes(graph, phase, patch, base.cloned()));
        patches.for_each(|patch| {
            self.record_integration(graph, phase, patch, operand, base.cloned(), destination)
        });
    }

    fn record_export(
        self: &Arc<Self>,
        graph: &mut GraphBuilder,
        phase: Phase,
        patch: usize,
        operand: &Vector,
        base: Option<Arc<Self>>,
    ) {
        let workspace = self.clone();
        let elements = operand.part(patch);
        let task = self.surfaces.domain.task(graph, phase, patch, None).reads(&elements);
        task.reads_all(base.as_ref().map(|base| &base.exports[patch])).writes(&self.exports[patch]).run(
            move |task| {
                let domain = &workspace.surfaces.domain;
                let base = base.as_ref().map(|base| task.read(&base.exports[patch]));
                let work = ExportSides {
                    scheme: &domain.scheme,
                    batches: &task.read(&domain.batches[patch]),
                    elements: &task.read(&elements),
                    base: base.as_deref(),
                    exports: &mut task.write(&workspace.exports[patch]),
                };
                L::export_sides(work, task.arena());
            },
        );
    }

    /// Sends the sides that other ranks share, and receives theirs.
    fn record_exchange(self: &Arc<Self>, graph: &mut GraphBuilder) {
        let peers = || self.surfaces.faces.peers.iter().zip(&self.messages).enumerate();
        for (number, (peer, messages)) in peers() {
            let workspace = self.clone();
            let task = graph.task("packing").reads_all(select(&self.exports, &peer.side_stores));
            task.writes(&messages.outbox).run(move |task| {
                let scheme = &workspace.surfaces.domain.scheme;
                let peer = &workspace.surfaces.faces.peers[number];
                let exports = read_all(task, &workspace.exports, &peer.side_stores);
                let packed = task.arena().alloc_slice_fill_default(peer.points * record_width(scheme));
                L::pack(scheme, &peer.routes, sides(task, &exports), packed, task.arena());
                task.write(&workspace.messages[number].outbox).copy_from_slice(bytemuck::cast_slice(packed));
            });
        }
        peers().for_each(|(_, (peer, messages))| graph.send(peer.rank, &messages.outbox));
        peers().for_each(|(_, (peer, messages))| graph.receive(peer.rank, &messages.inbox));
        for (messages, arrivals) in self.messages.iter().zip(&self.exports[self.fluxes.len()..]) {
            let inbox = messages.inbox.clone();
            let arrivals = arrivals.clone();
            graph.task("packing").reads(&inbox).writes(&arrivals).run(move |task| {
                bytemuck::cast_slice_mut(&mut task.write(&arrivals).sides)
                    .copy_from_slice(&task.read(&inbox));
            });
        }
    }

    fn record_fluxes(
        self: &Arc<Self>,
        graph: &mut GraphBuilder,
        phase: Phase,
        patch: usize,
        base: Option<Arc<Self>>,
    ) {
        let workspace = self.clone();
        let stores = &self.surfaces.faces.patches[patch].side_stores;
        let task =
            self.surfaces.domain.layout.task(graph, phase, patch).reads(&self.surfaces.geometry[patch]);
        let task = task
            .reads_all(base.iter().chain([self]).flat_map(|workspace| select(&workspace.exports, stores)));
        task.writes(&self.fluxes[patch]).run(move |task| {
            let surfaces = &workspace.surfaces;
            let faces = &surfaces.faces.patches[patch];
            let exports = read_all(task, &workspace.exports, &faces.side_stores);
            let base = base.as_ref().map(|base| read_all(task, &base.exports, &faces.side_stores));
            let work = ComputeFluxes {
                scheme: &surfaces.domain.scheme,
                connections: &faces.connections,
                surfaces: &task.read(&surfaces.geometry[patch]),
                sides: sides(task, &exports),
                base: base.as_ref().map(|base| sides(task, base)),
                fluxes: &mut task.write(&workspace.fluxes[patch]),
            };
            L::compute_fluxes(work, task.arena());
        });
    }

    fn record_integration(
        self: &Arc<Self>,
        graph: &mut GraphBuilder,
        phase: Phase,
        patch: usize,
        operand: &Vector,
        base: Option<Arc<Self>>,
        destination: Destination,
    ) {
        let workspace = self.clone();
        // `given` is the offset or the source, and only an explicit stage writes the state.
        let (result, given, state) = match destination {
            Destination::Residual { result, offset } => (result, offset, None),
            Destination::Explicit { increment, source } => (increment, source, Some(operand.part(patch))),
        };
        let result = result.part(patch);
        let given = given.map(|given| given.part(patch));
        let stores = &self.surfaces.faces.patches[patch].flux_stores;
        let mut task = self.surfaces.domain.task(graph, phase, patch, None).reads_all(&given);
        for workspace in base.iter().chain([self]) {
            task = task.reads(&workspace.exports[patch]).reads_all(select(&workspace.fluxes, stores));
        }
        task.writes(&result).writes_all(&state).run(move |task| {
            let domain = &workspace.surfaces.domain;
            let faces = &workspace.surfaces.faces.patches[patch];
            let stage = task.read(&domain.stage);
            let fluxes = read_all(task, &workspace.fluxes, &faces.flux_stores);
            let base_exports = base.as_ref().map(|base| task.read(&base.exports[patch]));
            let base = base.as_ref().filter(|base| !base.fluxes.is_empty());
            let base_fluxes = base.map(|base| read_all(task, &base.fluxes, &faces.flux_stores));
            let given = given.as_ref().map(|given| task.read(given));
            let given = given.as_ref().map(|given| &given[..]);
            let mut result = task.write(&result);
            let mut state = state.as_ref().map(|state| task.write(state));
            let output = match state.as_mut().zip(stage.explicit) {
                None => Output::Residual { result: &mut result, offset: given },
                Some((state, stage)) => Output::Explicit(ExplicitStage {
                    state,
                    increment: &mut result,
                    source: given,
                    step: stage.step,
                    increment_factor: stage.increment_factor,
                    state_factor: stage.state_factor,
                }),
            };
            let work = Integrate {
                scheme: &domain.scheme,
                batches: &task.read(&domain.batches[patch]),
                connections: &faces.connections,
                shift: stage.shift,
                exports: &task.read(&workspace.exports[patch]),
                fluxes: slices(task, &fluxes),
                base: base_exports.as_deref(),
                base_fluxes: base_fluxes.as_ref().map(|fluxes| slices(task, fluxes)),
                output,
            };
            L::integrate(work, task.arena());
        });
    }
}

/// Those of some stores that a task reads, if there are any.
fn select<'a, T>(all: &'a [Data<T>], stores: &'a Stores) -> impl Iterator<Item = &'a Data<T>> {
    stores.0.iter().filter_map(|&store| all.get(store))
}

fn read_all<'a, T>(task: &'a Task, all: &'a [Data<T>], stores: &'a Stores) -> ArenaVec<'a, ReadGuard<'a, T>> {
    select(all, stores).map(|data| task.read(data)).collect_in(task.arena())
}

fn sides<'a, L>(task: &'a Task, exports: &'a [ReadGuard<Exports<L>>]) -> &'a [&'a [L]] {
    task.arena().alloc_slice_fill_iter(exports.iter().map(|exports| &exports.sides[..]))
}

fn slices<'a, L>(task: &'a Task, stores: &'a [ReadGuard<Vec<L>>]) -> &'a [&'a [L]] {
    task.arena().alloc_slice_fill_iter(stores.iter().map(|store| &store[..]))
}
