//! Lines of one shape, with about as many elements as a patch: the work of one task.

use schurflow_kernels::line_solver::{LineSolver, Neighbours, Origin, SolveBuffers, SurfaceValues};
use schurflow_runtime::{Data, GraphBuilder, Home, Task, TaskBuilder};

use super::Flow;
use crate::linear::{Layout, Phase, Stencil, Vector};

pub(super) struct Bundle {
    /// Line after line, as are the traces and the solution.
    pub elements: Stencil,
    pub solvers: Data<Vec<LineSolver>>,
    /// Whether the solvers have been told where the elements are.
    pub has_geometry: Data<bool>,
    pub traces: Data<SurfaceValues>,
    pub solution: Data<Vec<f32>>,
    home: Home,
}

/// One pass through all lines.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub number: usize,
    /// How many follow.
    pub remaining: usize,
}

impl Bundle {
    pub fn new(layout: &Layout, order: usize, elements: Stencil, solvers: Vec<LineSolver>) -> Self {
        let patch = elements.parts[0] as usize;
        // Zeros would be left untouched by the allocator.
        Self {
            traces: Data::new(SurfaceValues::new(solvers.iter().map(LineSolver::traces).sum())),
            solution: Data::new(vec![1.0; elements.links.len() * layout.block_size(patch, order)]),
            solvers: Data::new(solvers),
            has_geometry: Data::new(false),
            home: Home::new(patch, layout.patches),
            elements,
        }
    }

    pub fn task<'a>(&self, graph: &'a mut GraphBuilder, phase: Phase) -> TaskBuilder<'a> {
        graph.task(phase).home(self.home)
    }

    pub fn factorise(&self, task: &Task, flow: &dyn Flow) {
        let arena = task.arena();
        let count = self.elements.links.len();
        let state = flow.state().0.view(task, &self.elements);
        let elements =
            &*arena.alloc_slice_fill_with(count, |link| flow.element(task, self.elements.slot(link)));
        let positions = &*arena.alloc_slice_fill_with(count, |link| elements[link].0);
        let shifts = &*arena.alloc_slice_fill_with(count, |link| elements[link].1);
        let states = &*arena.alloc_slice_fill_with(count, |link| state.block(link));
        let had_geometry = std::mem::replace(&mut *task.write(&self.has_geometry), true);
        let mut first = 0;
        for solver in task.write(&self.solvers).iter_mut() {
            let line = first..first + solver.elements();
            if flow.is_moving() || !had_geometry {
                solver.move_to(&positions[line.clone()], arena);
            }
            solver.factorise(&states[line.clone()], &shifts[line.clone()], arena);
            first = line.end;
        }
    }

    /// Solves each line in turn, for what its neighbours sent last.
    pub fn solve(
        &self,
        task: &Task,
        pass: Pass,
        right_side: &Vector,
        origins: &[Origin],
        senders: &[Option<&SurfaceValues>],
    ) {
        let mut solvers = task.write(&self.solvers);
        let mut traces = task.write(&self.traces);
        let mut solution = task.write(&self.solution);
        let right_side = right_side.view(task, &self.elements);
        let size = solution.len() / self.elements.links.len();
        let mut scratch = SolveBuffers::new(&solvers, task.arena());
        if pass.is_first() {
            traces.silence();
        }
        let mut first_element = 0;
        let mut first_trace = 0;
        for solver in solvers.iter_mut() {
            let origins = &origins[first_trace..][..solver.traces()];
            let neighbours = Neighbours { origins, senders, first: first_trace };
            if pass.is_first() {
                solver.load(|element| right_side.block(first_element + element), &mut scratch);
            }
            if pass.remaining == 0 {
                solver.receive_transport(neighbours, &traces, &mut scratch);
            }
            solver.solve(neighbours, &mut traces, &mut scratch);
            if pass.sends_transport() {
                solver.send_transport(neighbours, &mut traces, &mut scratch);
            } else if pass.remaining == 0 {
                solver.store(&mut solution[first_element * size..][..solver.elements() * size], &mut scratch);
            }
            first_element += solver.elements();
            first_trace += solver.traces();
        }
    }
}

impl Pass {
    pub fn is_first(self) -> bool {
        self.number == 0
    }

    pub fn sends_transport(self) -> bool {
        self.remaining == 1
    }
}
