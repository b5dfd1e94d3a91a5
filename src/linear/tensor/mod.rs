//! DG's preconditioner for large meshes: Gauss–Seidel between lines of elements, each solved by a [`LineSolver`].
//!
//! Tetrahedra, pyramids and triangles do not stack. Their blocks are small, and they keep the inverses.

mod bundle;
mod exchange;
mod lines;
mod wiring;

use std::sync::Arc;

use bumpalo::collections::{CollectIn, Vec as ArenaVec};
use schurflow_kernels::geometry::Cell;
use schurflow_kernels::line_solver::{End, LineSolver, Tables};
use schurflow_kernels::physics::{Condition, Gas};
use schurflow_kernels::shape::Shape;
use schurflow_runtime::{GraphBuilder, Runtime, Task, TaskBuilder};

use self::bundle::{Bundle, Pass};
use self::lines::Line;
use self::wiring::Wiring;
use super::{BlockJacobi, Layout, LinearMap, LinearSettings, Phase, SET_UP, Slot, Stencil, Vector};
use crate::mesh::{Link, Part};

/// What the lines are built from: the flow itself, and not its assembled Jacobian.
pub(crate) trait Flow: Send + Sync {
    fn part(&self) -> &Part;

    fn gas(&self) -> Gas;

    fn condition(&self, boundary: usize) -> Condition;

    fn is_moving(&self) -> bool;

    /// The state and its order.
    fn state(&self) -> (&Vector, usize);

    /// Declares what [`Self::element`] reads for the elements of some patches.
    fn declare<'a>(&self, task: TaskBuilder<'a>, patches: &[u32]) -> TaskBuilder<'a>;

    /// Where an element is now, and the factor of its mass matrix.
    fn element<'a>(&'a self, task: &'a Task, slot: Slot) -> (Cell<'a>, f64);
}

#[derive(Clone)]
pub(super) struct TensorInverse {
    /// Of the elements that are in no line.
    pub dense: BlockJacobi,
    flow: Arc<dyn Flow>,
    bundles: Arc<[Bundle]>,
    wiring: Arc<Wiring>,
    /// By patch, where the solution of each element lies: the part is a bundle.
    solutions: Arc<[Stencil]>,
    passes: usize,
    bytes: usize,
}

/// Whether elements of a shape are solved in lines.
pub(crate) fn forms_lines(shape: Shape) -> bool {
    Tables::section_of(shape).is_some()
}

impl TensorInverse {
    /// Collective.
    pub fn new(runtime: &Runtime, flow: Arc<dyn Flow>, order: usize, settings: &LinearSettings) -> Self {
        let (part, (state, finest_order)) = (flow.part(), flow.state());
        let layout = state.layout();
        let slots: Vec<Slot> = (0..)
            .zip(&part.patches)
            .flat_map(|(part, patch)| (0..patch.elements.len() as u32).map(move |index| Slot { part, index }))
            .collect();
        let tables = Shape::ALL.map(|shape| {
            let is_used = forms_lines(shape) && part.shapes.contains(&shape);
            is_used.then(|| Arc::new(Tables::new(shape, order, finest_order, part.order)))
        });
        let lines = lines::find(part, forms_lines);
        let groups = group(part, &lines);
        let bundle = |number: usize| {
            let group: &[&Line] = &groups[number];
            let elements =
                Stencil::new(group.iter().flat_map(|line| &line.elements).map(|&element| slots[element]));
            let patch = elements.parts[0] as usize;
            let tables = tables[layout.parts[patch].shape as usize].as_ref().expect("lines have tables");
            let solver = |line: &&Line| {
                let ends = ends(&*flow, line);
                LineSolver::new(
                    tables.clone(),
                    flow.gas(),
                    layout.variables,
                    line.alignments.clone(),
                    ends,
                    flow.is_moving(),
                )
            };
            Bundle::new(layout, order, elements, group.iter().map(solver).collect())
        };
        let bundles: Arc<[Bundle]> = runtime.for_each(SET_UP, groups.len(), bundle).into();
        let bytes = |line: &Line| {
            let shape = part.elements[line.elements[0]].shape;
            let footprint = LineSolver::footprint(shape, order, layout.variables, flow.gas().is_viscous());
            footprint.per_line + footprint.per_element * line.elements.len()
        };
        Self {
            dense: BlockJacobi::on_shapes(runtime, layout, order, settings.precision, |shape| {
                !forms_lines(shape)
            }),
            wiring: Arc::new(Wiring::new(runtime.world(), flow.part(), &groups, &bundles)),
            solutions: locate_solutions(layout, &bundles),
            bytes: lines.iter().map(bytes).sum(),
            passes: settings.line_passes,
            bundles,
            flow,
        }
    }

    /// The memory of the lines.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Adds the tasks that freeze the lines' coefficients at the present state.
    pub fn record_factorisation(&self, graph: &mut GraphBuilder) {
        let state = self.flow.state().0;
        for (number, bundle) in self.bundles.iter().enumerate() {
            let task = bundle.task(graph, "factorisation").reads_all(state.parts_of(&bundle.elements));
            let task = task.writes(&bundle.solvers).writes(&bundle.has_geometry);
            let flow = self.flow.clone();
            let bundles = self.bundles.clone();
            self.flow
                .declare(task, &bundle.elements.parts)
                .run(move |task| bundles[number].factorise(task, &*flow));
        }
    }

    fn record_bundle(
        &self,
        graph: &mut GraphBuilder,
        phase: Phase,
        pass: Pass,
        index: usize,
        input: &Vector,
    ) {
        let bundle = &self.bundles[index];
        let traces_of = |sender: usize| match sender.checked_sub(self.bundles.len()) {
            Some(import) => self.wiring.imports[import].traces.clone(),
            None => self.bundles[sender].traces.clone(),
        };
        let senders: Vec<_> = self.wiring.senders(index, pass).map(|sender| sender.map(traces_of)).collect();
        let task = (bundle.task(graph, phase))
            .reads_all(senders.iter().flatten())
            .reads_all(input.parts_of(&bundle.elements))
            .writes(&bundle.solvers)
            .writes(&bundle.traces)
            .writes(&bundle.solution);
        let bundles = self.bundles.clone();
        let wiring = self.wiring.clone();
        let input = input.clone();
        task.run(move |task| {
            let guards = senders.iter().map(|sender| sender.as_ref().map(|traces| task.read(traces)));
            let guards: ArenaVec<_> = guards.collect_in(task.arena());
            let senders = task.arena().alloc_slice_fill_iter(guards.iter().map(Option::as_deref));
            bundles[index].solve(task, pass, &input, &wiring.origins[index], senders);
        });
        self.wiring.exports[index].iter().for_each(|export| export.record(graph, pass, &bundle.traces));
    }
}

impl LinearMap for TensorInverse {
    fn record(&self, graph: &mut GraphBuilder, phase: Phase, input: &Vector, output: &Vector) {
        self.dense.record(graph, phase, input, output);
        for pass in (0..self.passes).map(|number| Pass { number, remaining: self.passes - 1 - number }) {
            for &index in &self.wiring.order {
                match index.checked_sub(self.bundles.len()) {
                    Some(import) => self.wiring.imports[import].record(graph, pass),
                    None => self.record_bundle(graph, phase, pass, index, input),
                }
            }
        }
        for (patch, stencil) in
            self.solutions.iter().enumerate().filter(|(_, stencil)| !stencil.links.is_empty())
        {
            let target = output.part(patch);
            let size = output.size(patch);
            let sources = stencil.parts.iter().map(|&bundle| &self.bundles[bundle as usize].solution);
            let task = output.layout().task(graph, phase, patch).reads_all(sources).writes(&target);
            let bundles = self.bundles.clone();
            let solutions = self.solutions.clone();
            task.run(move |task| {
                for (link, block) in task.write(&target).chunks_exact_mut(size).enumerate() {
                    let Slot { part, index } = solutions[patch].slot(link);
                    let solution = task.read(&bundles[part as usize].solution);
                    for (wide, &narrow) in block.iter_mut().zip(&solution[index as usize * size..]) {
                        *wide = narrow.into();
                    }
                }
            });
        }
    }
}

/// What lies before a line's first element, and after its last.
fn ends(flow: &dyn Flow, line: &Line) -> [End; 2] {
    let end = |member: usize, is_exit: bool| {
        let element = &flow.part().elements[line.elements[member]];
        let alignment = line.alignments[member];
        match element.links[if is_exit { lines::exit(element.shape, alignment) } else { alignment.entry }] {
            Link::Boundary(boundary) => End::boundary(flow.condition(boundary)),
            Link::Interior(_) => End::CUT,
        }
    };
    [end(0, false), end(line.elements.len() - 1, true)]
}

/// Sorts lines into groups of one shape, each of which is closed once it is as large as a patch.
fn group<'a>(part: &Part, lines: &'a [Line]) -> Vec<Vec<&'a Line>> {
    let patch_size = part.patches.iter().map(|patch| patch.elements.len()).max().unwrap_or(0);
    let mut groups = Vec::new();
    let mut open = Shape::ALL.map(|_| Vec::new());
    for line in lines {
        let group = &mut open[part.elements[line.elements[0]].shape as usize];
        group.push(line);
        if group.iter().map(|line| line.elements.len()).sum::<usize>() >= patch_size {
            groups.push(std::mem::take(group));
        }
    }
    groups.extend(open.into_iter().filter(|group| !group.is_empty()));
    groups
}

fn locate_solutions(layout: &Layout, bundles: &[Bundle]) -> Arc<[Stencil]> {
    let unknown = |part: &super::layout::VectorPart| {
        vec![Slot { part: 0, index: 0 }; if forms_lines(part.shape) { part.count } else { 0 }]
    };
    let mut positions: Vec<Vec<Slot>> = layout.parts[..layout.patches].iter().map(unknown).collect();
    for (part, bundle) in (0..).zip(bundles) {
        for link in 0..bundle.elements.links.len() {
            let element = bundle.elements.slot(link);
            positions[element.part as usize][element.index as usize] = Slot { part, index: link as u32 };
        }
    }
    positions.into_iter().map(Stencil::new).collect()
}
