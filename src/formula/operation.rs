//! The operators and functions of formulas, each with its partial derivatives.

/// An operation on up to three numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Power,
    /// A power with a small whole exponent, which is much cheaper.
    WholePower,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    If,
    Min,
    Max,
    Abs,
    Sign,
    Floor,
    Ceil,
    Sqrt,
    Hypot,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
}

use Operation::*;

/// The operations that are called by name.
pub(super) const FUNCTIONS: &[(&str, Operation)] = &[
    ("abs", Abs),
    ("acos", Acos),
    ("asin", Asin),
    ("atan", Atan),
    ("atan2", Atan2),
    ("ceil", Ceil),
    ("cos", Cos),
    ("cosh", Cosh),
    ("exp", Exp),
    ("floor", Floor),
    ("hypot", Hypot),
    ("if", If),
    ("ln", Log),
    ("log", Log),
    ("log10", Log10),
    ("max", Max),
    ("min", Min),
    ("pow", Power),
    ("sign", Sign),
    ("sin", Sin),
    ("sinh", Sinh),
    ("sqrt", Sqrt),
    ("tan", Tan),
    ("tanh", Tanh),
];

impl Operation {
    pub fn arity(self) -> usize {
        match self {
            If => 3,
            Add | Subtract | Multiply | Divide | Power | WholePower | Min | Max | Hypot | Atan2 => 2,
            Less | LessOrEqual | Greater | GreaterOrEqual => 2,
            _ => 1,
        }
    }

    /// Operands past the arity are ignored.
    #[inline]
    pub fn apply(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
            Negate => -a,
            Power => a.powf(b),
            WholePower => a.powi(b as i32),
            Less => f64::from(a < b),
            LessOrEqual => f64::from(a <= b),
            Greater => f64::from(a > b),
            GreaterOrEqual => f64::from(a >= b),
            If if a != 0.0 => b,
            If => c,
            Min => a.min(b),
            Max => a.max(b),
            Abs => a.abs(),
            Sign if a == 0.0 => 0.0,
            Sign => a.signum(),
            Floor => a.floor(),
            Ceil => a.ceil(),
            Sqrt => a.sqrt(),
            Hypot => a.hypot(b),
            Exp => a.exp(),
            Log => a.ln(),
            Log10 => a.log10(),
            Sin => a.sin(),
            Cos => a.cos(),
            Tan => a.tan(),
            Asin => a.asin(),
            Acos => a.acos(),
            Atan => a.atan(),
            Atan2 => a.atan2(b),
            Sinh => a.sinh(),
            Cosh => a.cosh(),
            Tanh => a.tanh(),
        }
    }

    /// The derivative with respect to each operand, given the result `value`.
    pub fn partials(self, [a, b, _]: [f64; 3], value: f64) -> [f64; 3] {
        let unary = |derivative| [derivative, 0.0, 0.0];
        match self {
            Add => [1.0, 1.0, 0.0],
            Subtract => [1.0, -1.0, 0.0],
            Multiply => [b, a, 0.0],
            Divide => [1.0 / b, -value / b, 0.0],
            Negate => unary(-1.0),
            Power | WholePower => [
                if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) },
                if value == 0.0 { 0.0 } else { value * a.ln() },
                0.0,
            ],
            Less | LessOrEqual | Greater | GreaterOrEqual | Sign | Floor | Ceil => [0.0; 3],
            If => [0.0, f64::from(a != 0.0), f64::from(a == 0.0)],
            Min | Max => [f64::from(value == a), f64::from(value != a), 0.0],
            Abs => unary(Sign.apply([a, 0.0, 0.0])),
            Sqrt => unary(0.5 / value),
            Hypot => [a / value, b / value, 0.0],
            Exp => unary(value),
            Log => unary(1.0 / a),
            Log10 => unary(std::f64::consts::LOG10_E / a),
            Sin => unary(a.cos()),
            Cos => unary(-a.sin()),
            Tan => unary(1.0 + value * value),
            Asin => unary(1.0 / (1.0 - a * a).sqrt()),
            Acos => unary(-1.0 / (1.0 - a * a).sqrt()),
            Atan => unary(1.0 / (1.0 + a * a)),
            Atan2 => [b / (a * a + b * b), -a / (a * a + b * b), 0.0],
            Sinh => unary(a.cosh()),
            Cosh => unary(a.sinh()),
            Tanh => unary(1.0 - value * value),
        }
    }
}
