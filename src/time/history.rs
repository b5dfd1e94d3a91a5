//! The last few of a sequence of vectors, with their scalar products, for small least-squares fits.

use bumpalo::Bump;
use schurflow_kernels::dense::Matrix;

use super::algebra::{Algebra, ERROR_NORM, Register, Registers, STATE};
use crate::Result;

/// Added to the unit diagonal of the normal equations, whose vectors are often nearly dependent.
const RIDGE: f64 = 1e-13;

/// A ring of vectors, named by their *age*: the newest has age 0.
pub(super) struct History {
    registers: Vec<Register>,
    /// By position in the ring.
    products: Vec<Vec<f64>>,
    /// How many have been pushed since the last reset.
    pushed: usize,
    arena: Bump,
}

impl History {
    pub fn new(registers: &mut Registers, capacity: usize) -> Self {
        Self {
            registers: (0..capacity).map(|_| registers.like(STATE)).collect(),
            products: vec![vec![0.0; capacity]; capacity],
            pushed: 0,
            arena: Bump::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.pushed.min(self.registers.len())
    }

    pub fn is_full(&self) -> bool {
        self.pushed >= self.registers.len()
    }

    pub fn reset(&mut self) {
        self.pushed = 0;
    }

    /// Appends a combination of vectors, in place of the oldest if need be.
    pub fn push(
        &mut self,
        algebra: &Algebra,
        terms: impl IntoIterator<Item = (f64, Register)>,
    ) -> Result<()> {
        self.pushed += 1;
        let newest = self.position(0);
        let held = &self.registers[..self.len()];
        let products = algebra.combine_and_multiply(held[newest], terms, ERROR_NORM, held.iter().copied())?;
        for other in 0..held.len() {
            self.products[newest][other] = products[other];
            self.products[other][newest] = products[other];
        }
        Ok(())
    }

    pub fn register(&self, age: usize) -> Register {
        self.registers[self.position(age)]
    }

    pub fn product(&self, age: usize, other_age: usize) -> f64 {
        self.products[self.position(age)][self.position(other_age)]
    }

    /// Solves the normal equations `Σⱼ product(first + i, first + j) xⱼ = bᵢ` in place.
    pub fn solve_normal_equations(&mut self, first: usize, values: &mut [f64]) {
        self.arena.reset();
        let count = values.len();
        let scale = |i: usize| {
            let reciprocal = self.product(first + i, first + i).sqrt().recip();
            if reciprocal.is_finite() { reciprocal } else { 0.0 }
        };
        let mut system = Matrix::new(&self.arena, count, count + 1);
        for i in 0..count {
            for j in 0..count {
                system.column_mut(j)[i] = scale(i) * self.product(first + i, first + j) * scale(j);
            }
            system.column_mut(i)[i] += RIDGE;
            system.column_mut(count)[i] = scale(i) * values[i];
        }
        system.solve_augmented(&self.arena);
        for i in 0..count {
            values[i] = scale(i) * system.column(count)[i];
        }
    }

    fn position(&self, age: usize) -> usize {
        (self.pushed - 1 - age) % self.registers.len()
    }
}
