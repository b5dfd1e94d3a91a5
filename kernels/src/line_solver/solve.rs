//! The steps of a solve. All lines take them together, in two or more passes:
//!
//! 1. [`LineSolver::load`], in the first.
//! 2. [`LineSolver::solve`], in each.
//! 3. [`LineSolver::send_transport`] after the last solve but one, and [`LineSolver::receive_transport`] before the last.
//! 4. [`LineSolver::store`], in the last.

use bumpalo::Bump;
use pulp::Simd;

use super::LineSolver;
use super::frozen::FrozenState;
use super::physics::{ALONG, ENTROPY, PRESSURE, VELOCITY};
use super::rows::{Chunk, Loaded, RowUpdate};
use super::traces::{CARRIED, Neighbours, SOUND, SurfaceValues};
use crate::array;

/// Room for the steps of a solve. It carries a line's solution from one to the next.
#[derive(Debug)]
pub struct SolveBuffers<'a> {
    equations: &'a mut [Chunk],
    solution: &'a mut [Chunk],
    spare: &'a mut [Chunk],
    /// Two copies of one element.
    element: &'a mut [Chunk],
    arena: &'a Bump,
}

impl<'a> SolveBuffers<'a> {
    /// For any of some lines of one shape.
    pub fn new(lines: &[LineSolver], arena: &'a Bump) -> Self {
        let element =
            lines.first().map_or(0, |line| line.variables.max(CARRIED) * line.tables.element_chunks());
        let longest = element * lines.iter().map(LineSolver::elements).max().unwrap_or(0);
        let [equations, solution, spare, element] =
            [longest, longest + element, longest, 2 * element].map(|length| Chunk::scratch(arena, length));
        Self { equations, solution, spare, element, arena }
    }
}

/// Calls a method that is generic over the dimension.
macro_rules! in_dimension {
    ($line:ident.$method:ident($($argument:expr),*)) => {
        match $line.tables.dimension() {
            2 => $line.$method::<2>($($argument),*),
            _ => $line.$method::<3>($($argument),*),
        }
    };
}

impl LineSolver {
    /// Takes the right side of each element.
    pub fn load<'a>(&mut self, right_side: impl Fn(usize) -> &'a [f64], buffers: &mut SolveBuffers) {
        let mut equations = std::mem::take(&mut self.equations);
        let [residuals, spare] = self.two_elements(self.variables, buffers.element);
        for (element, &alignment) in self.alignments.iter().enumerate() {
            self.tables.sample(alignment, right_side(element), self.variables, residuals, spare);
            in_dimension!(self.combine_equations(element, residuals, &mut equations));
        }
        self.equations = equations;
    }

    /// Solves for the right side and the sound that arrives from other lines, and sends them its own.
    pub fn solve(&self, neighbours: Neighbours, traces: &mut SurfaceValues, buffers: &mut SolveBuffers) {
        let tables = &*self.tables;
        let layers = &self.layers[..];
        let equations = &mut buffers.equations[..self.equations.len()];
        let arriving = &mut buffers.solution[..SOUND * neighbours.own_chunks().len()];
        neighbours.gather(traces, |traces| &traces.sound, arriving, buffers.arena);
        equations.copy_from_slice(&self.equations);
        self.coupling.receive(tables, layers, arriving, equations, buffers.spare);
        let solution = &mut buffers.solution[..self.equations.len()];
        self.sound.solve(tables, layers, equations, solution, buffers.spare);
        self.coupling.send(
            tables,
            layers,
            solution,
            &mut traces.sound[neighbours.own_chunks()],
            buffers.spare,
        );
    }

    /// Moves the transport of the last solution across the line to the right side, and tells the other lines what
    /// that will make of it.
    pub fn send_transport(
        &mut self,
        neighbours: Neighbours,
        traces: &mut SurfaceValues,
        buffers: &mut SolveBuffers,
    ) {
        let traces = &mut traces.carried[neighbours.own_chunks()];
        if !self.transport_matters {
            return traces.fill([Chunk::ZERO; CARRIED]);
        }
        let mut equations = std::mem::take(&mut self.equations);
        let length = self.tables.element_chunks();
        let stride = self.elements() * length;
        let solution = &mut buffers.solution[..equations.len()];
        let carried = &mut buffers.equations[..CARRIED * stride];

        // The other variables follow density and temperature, with the velocity along the line in entropy's place.
        let source = |variable: usize| if variable == ENTROPY { ALONG } else { variable };
        let [input, output] = self.two_elements(self.variables, buffers.element);
        for (element, transport) in self.transports.iter().enumerate() {
            let chunks = || (element * length..(element + 1) * length).enumerate();
            dispatch!(|simd| for (own, chunk) in chunks() {
                let pressure = solution[PRESSURE * stride + chunk].on(simd);
                let entropy = solution[ENTROPY * stride + chunk].on(simd);
                for (quantity, [by_pressure, by_entropy]) in
                    self.coefficients[chunk].thermal.into_iter().enumerate()
                {
                    input[quantity * length + own] = (pressure * by_pressure + entropy * by_entropy).get();
                }
                for variable in 2..self.variables {
                    input[variable * length + own] = solution[source(variable) * stride + chunk];
                }
            });
            transport.apply_own(length, input, output);
            dispatch!(|simd| for (own, chunk) in chunks() {
                let rates = [output[own], output[length + own]];
                let mass = self.add_thermal(simd, chunk, -1.0, rates, &mut equations);
                let inverse_shifts = self.coefficients[chunk].inverse_shifts;
                let corrected = |row: usize, inverse_shift: f32| {
                    (input[row * length + own].on(simd) - output[row * length + own].on(simd) * inverse_shift)
                        .get()
                };
                carried[chunk] = corrected(0, inverse_shifts.density);
                carried[stride + chunk] = corrected(1, inverse_shifts.temperature);
                for variable in 2..self.variables {
                    let at = source(variable) * stride + chunk;
                    equations[at].add(output[variable * length + own].on(simd) * mass);
                    solution[at] = corrected(variable, inverse_shifts.velocity);
                }
            });
        }
        self.equations = equations;

        in_dimension!(self.cartesian_velocities(solution, &mut carried[2 * stride..]));
        let exported = &mut buffers.spare[..CARRIED * stride];
        self.export.apply(carried, RowUpdate::Set, exported);
        self.fill_traces(carried, exported, traces);
    }

    /// Adds what the other lines carry into this one to the right side.
    pub fn receive_transport(
        &mut self,
        neighbours: Neighbours,
        traces: &SurfaceValues,
        buffers: &mut SolveBuffers,
    ) {
        if !self.transport_matters {
            return;
        }
        let mut equations = std::mem::take(&mut self.equations);
        let length = self.tables.element_chunks();
        let [input, output] = self.two_elements(CARRIED, buffers.element);
        let arriving = &mut buffers.spare[..CARRIED * self.elements() * length];
        neighbours.gather(traces, |traces| &traces.carried, arriving, buffers.arena);
        for (element, transport) in self.transports.iter().enumerate() {
            for (rows, all) in
                input.chunks_exact_mut(length).zip(arriving.chunks_exact(self.elements() * length))
            {
                rows.copy_from_slice(&all[element * length..][..length]);
            }
            transport.apply_arriving(length, input, output);
            in_dimension!(self.add_carried(element, output, &mut equations));
        }
        self.equations = equations;
    }

    fn two_elements<'a>(&self, variables: usize, room: &'a mut [Chunk]) -> [&'a mut [Chunk]; 2] {
        let size = variables * self.tables.element_chunks();
        let (first, second) = room[..2 * size].split_at_mut(size);
        [first, second]
    }

    /// In three rows by component.
    fn cartesian_velocities<const D: usize>(&self, solution: &[Chunk], components: &mut [Chunk]) {
        let stride = solution.len() / self.variables;
        dispatch!(|simd| for chunk in 0..stride {
            let velocity = self.frozen::<_, D>(simd, chunk).cartesian(&solution[chunk..], stride);
            for i in 0..3 {
                components[i * stride + chunk] =
                    velocity.get(i).map_or(Chunk::ZERO, |component| component.get());
            }
        });
    }

    /// From the carried quantities within the line and on its sides.
    fn fill_traces(&self, carried: &[Chunk], exported: &[Chunk], traces: &mut [[Chunk; CARRIED]]) {
        let tables = &*self.tables;
        let stride = carried.len() / CARRIED;
        let (sides, ends) = traces.split_at_mut(stride);
        dispatch!(|simd| {
            for (chunk, trace) in sides.iter_mut().enumerate() {
                *trace = array!(quantity in CARRIED => exported[quantity * stride + chunk]);
            }
            for (number, trace) in ends.iter_mut().enumerate() {
                let side = number / tables.chunks;
                let first = side * (stride - tables.element_chunks()) + number % tables.chunks;
                *trace = [Chunk::ZERO; CARRIED];
                for (layer, function) in tables.end_functions[side].iter().enumerate() {
                    for quantity in 0..CARRIED {
                        let value = carried[quantity * stride + first + layer * tables.chunks];
                        trace[quantity].add(value.on(simd) * function.value as f32);
                    }
                }
            }
        });
    }

    /// Adds the mass times an element's rates of change of the carried quantities to the equations.
    fn add_carried<const D: usize>(&self, element: usize, rates: &[Chunk], equations: &mut [Chunk]) {
        let length = self.tables.element_chunks();
        let stride = equations.len() / self.variables;
        dispatch!(|simd| for own in 0..length {
            let chunk = element * length + own;
            let mass = self.add_thermal(simd, chunk, 1.0, [rates[own], rates[length + own]], equations);
            let velocity: [Loaded<_>; D] = array!(i in D => rates[(2 + i) * length + own].on(simd) * mass);
            let components = self.frozen::<_, D>(simd, chunk).components(velocity);
            for axis in 0..D {
                equations[VELOCITY[axis] * stride + chunk].add(components[axis]);
            }
        });
    }

    /// The same for a multiple of one chunk's rates of density and temperature. Returns that multiple of the mass.
    #[inline(always)]
    fn add_thermal<S: Simd>(
        &self,
        simd: S,
        chunk: usize,
        factor: f32,
        rates: [Chunk; 2],
        equations: &mut [Chunk],
    ) -> f32 {
        let stride = self.coefficients.len();
        let mass = factor * self.coefficients[chunk].mass;
        let [density, temperature] = self.coefficients[chunk].thermal;
        for (column, variable) in [PRESSURE, ENTROPY].into_iter().enumerate() {
            let change = rates[0].on(simd) * (mass * density[column])
                + rates[1].on(simd) * (mass * temperature[column]);
            equations[variable * stride + chunk].add(change);
        }
        mass
    }

    /// Sets the result of the last solve, `[element][mode][variable]`.
    pub fn store(&self, result: &mut [f32], buffers: &mut SolveBuffers) {
        let solution = &buffers.solution[..self.equations.len()];
        let [conserved, spare] = self.two_elements(self.variables, buffers.element);
        let blocks = result.chunks_exact_mut(result.len() / self.alignments.len());
        for (element, (&alignment, block)) in self.alignments.iter().zip(blocks).enumerate() {
            in_dimension!(self.conserved_changes(element, solution, conserved));
            self.tables.project(alignment, conserved, spare, block);
        }
    }

    #[inline(always)]
    fn frozen<S: Simd, const D: usize>(&self, simd: S, chunk: usize) -> FrozenState<'_, S, D> {
        FrozenState {
            simd,
            gamma: self.gas.gamma as f32,
            state: &self.state[chunk * self.variables..][..self.variables],
            frame: &self.geometry.frames.as_chunks().0[chunk * D..][..D],
        }
    }

    fn combine_equations<const D: usize>(
        &self,
        element: usize,
        residuals: &[Chunk],
        equations: &mut [Chunk],
    ) {
        let length = self.tables.element_chunks();
        let stride = equations.len() / self.variables;
        dispatch!(|simd| for (own, chunk) in (element * length..(element + 1) * length).enumerate() {
            self.frozen::<_, D>(simd, chunk).combine_equations(
                &residuals[own..],
                length,
                &mut equations[chunk..],
                stride,
            );
        });
    }

    fn conserved_changes<const D: usize>(&self, element: usize, changes: &[Chunk], conserved: &mut [Chunk]) {
        let length = self.tables.element_chunks();
        let stride = changes.len() / self.variables;
        dispatch!(|simd| for (own, chunk) in (element * length..(element + 1) * length).enumerate() {
            self.frozen::<_, D>(simd, chunk).conserved_changes(
                &changes[chunk..],
                stride,
                &mut conserved[own..],
                length,
            );
        });
    }
}
