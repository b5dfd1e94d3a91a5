//! The last few of a sequence of vectors, with their scalar products, for small least-squares fits.

use bumpalo::Bump;
use schurflow_kernels::dense::{Eliminator, Matrix};

use super::algebra::{Algebra, ERROR_NORM, Register, Registers, STATE};
use crate::Result;

/// Added to the unit diagonal of the normal equations, whose vectors are often nearly dependent.
const RIDGE: f64 = 1e-13;

/// Vectors are named by their *age*: the newest has age 0.
pub(super) struct History {
    registers: Vec<Register>,
    products: Vec<Vec<f64>>,
    /// How many have been pushed since the last reset.
    pushed: usize,
    arena: Bump,
}

impl History {
    pub fn new(registers: &mut Registers, capacity: usize) -> Self {
        let registers = (0..capacity).map(|_| registers.like(STATE)).collect();
        Self { registers, products: vec![vec![0.0; capacity]; capacity], pushed: 0, arena: Bump::new() }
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
        let (newest, count) = (self.place(0), self.len());
        algebra.combine(self.registers[newest], terms)?;
        let products =
            algebra.products(ERROR_NORM, self.registers[newest], self.registers[..count].iter().copied())?;
        for (other, &product) in products[..count].iter().enumerate() {
            (self.products[newest][other], self.products[other][newest]) = (product, product);
        }
        Ok(())
    }

    pub fn register(&self, age: usize) -> Register {
        self.registers[self.place(age)]
    }

    pub fn product(&self, age: usize, other_age: usize) -> f64 {
        self.products[self.place(age)][self.place(other_age)]
    }

    /// Solves `Σⱼ product(first + i, first + j) xⱼ = bᵢ` in place.
    pub fn solve(&mut self, first: usize, values: &mut [f64]) {
        self.arena.reset();
        let count = values.len();
        let scale = |i: usize| {
            Some(self.product(first + i, first + i).sqrt().recip()).filter(|x| x.is_finite()).unwrap_or(0.0)
        };
        let mut system = Matrix::new(&self.arena, count, count + 1);
        for i in 0..count {
            (0..count).for_each(|j| {
                system.column_mut(j)[i] = scale(i) * self.product(first + i, first + j) * scale(j)
            });
            system.column_mut(i)[i] += RIDGE;
            system.column_mut(count)[i] = scale(i) * values[i];
        }
        Eliminator::new(&self.arena, count, count + 1, &[1.0]).eliminate(&mut system, count);
        (0..count).for_each(|i| values[i] = scale(i) * system.column(count)[i]);
    }

    fn place(&self, age: usize) -> usize {
        (self.pushed - 1 - age) % self.registers.len()
    }
}
