//! A compiled formula: a straight list of instructions, each reading the results of earlier ones.

use super::MAX_INSTRUCTIONS;
use super::operation::Operation;

/// The position of `t` among the variables, after `x`, `y` and `z`.
pub(super) const TIME: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Instruction {
    /// The bits of a number.
    Constant(u64),
    Variable(usize),
    /// Unused operands repeat the first.
    Apply(Operation, [usize; 3]),
}

/// Between one and [`MAX_INSTRUCTIONS`] instructions; the last gives the result.
#[derive(Debug, PartialEq)]
pub(super) struct Program(pub Vec<Instruction>);

#[derive(Clone, Copy, Default)]
struct ValueAndRate {
    value: f64,
    rate: f64,
}

impl Program {
    pub fn value(&self, variables: [f64; 4]) -> f64 {
        self.run(|instruction, values: &[f64]| match instruction {
            Instruction::Constant(bits) => f64::from_bits(bits),
            Instruction::Variable(index) => variables[index],
            Instruction::Apply(operation, [a, b, c]) => operation.apply([values[a], values[b], values[c]]),
        })
    }

    /// The time derivative, by the chain rule.
    pub fn rate(&self, variables: [f64; 4]) -> f64 {
        let result = self.run(|instruction, earlier: &[ValueAndRate]| match instruction {
            Instruction::Constant(bits) => ValueAndRate { value: f64::from_bits(bits), rate: 0.0 },
            Instruction::Variable(index) => {
                ValueAndRate { value: variables[index], rate: f64::from(index == TIME) }
            }
            Instruction::Apply(operation, operands) => {
                let values = operands.map(|operand| earlier[operand].value);
                let value = operation.apply(values);
                // A zero factor wins over an infinite one, as in t*sqrt(x) at x = 0 or a branch not taken.
                let rate = (operation.partials(values, value).into_iter())
                    .zip(operands.map(|operand| earlier[operand].rate))
                    .filter(|&(partial, rate)| partial != 0.0 && rate != 0.0)
                    .fold(0.0, |sum, (partial, rate)| sum + partial * rate);
                ValueAndRate { value, rate }
            }
        });
        result.rate
    }

    pub fn reads(&self, variable: usize) -> bool {
        self.0.contains(&Instruction::Variable(variable))
    }

    /// Results live on the stack, in an array not much longer than the program, since clearing it takes time.
    fn run<T: Copy + Default>(&self, perform: impl Fn(Instruction, &[T]) -> T) -> T {
        match self.0.len() {
            1 => perform(self.0[0], &[]),
            ..=32 => self.run_within::<T, 32>(perform),
            33..=256 => self.run_within::<T, 256>(perform),
            _ => self.run_within::<T, MAX_INSTRUCTIONS>(perform),
        }
    }

    #[inline(never)]
    fn run_within<T: Copy + Default, const N: usize>(&self, perform: impl Fn(Instruction, &[T]) -> T) -> T {
        let mut results = [T::default(); N];
        for (index, &instruction) in self.0.iter().enumerate() {
            results[index] = perform(instruction, &results);
        }
        results[self.0.len() - 1]
    }
}
