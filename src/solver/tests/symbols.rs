//! Symbolic differentiation, into the definitions of a case.

use std::collections::BTreeMap;

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// A number times named factors.
pub type Term = (f64, Vec<String>);

/// Named formulas, and how to differentiate each.
#[derive(Default)]
pub struct Symbols(BTreeMap<String, (String, Form)>);

#[derive(Clone)]
enum Form {
    Sum(Vec<Term>),
    /// A function of `argument`, with this slope.
    Function {
        argument: String,
        slope: Term,
    },
}

/// The factors are separated by spaces.
pub fn term(number: f64, factors: impl AsRef<str>) -> Term {
    (number, factors.as_ref().split_whitespace().map(String::from).collect())
}

impl Symbols {
    pub fn sum(&mut self, name: &str, terms: impl IntoIterator<Item = Term>) {
        let terms: Vec<Term> = terms.into_iter().filter(|term| term.0 != 0.0).collect();
        let product = |(number, factors): &Term| {
            factors.iter().fold(format!(" + ({number})"), |text, name| text + "*" + name)
        };
        let text = format!("0{}", terms.iter().map(product).collect::<String>());
        self.0.insert(name.into(), (text, Form::Sum(terms)));
    }

    pub fn function(&mut self, name: &str, text: String, argument: &str, slope: Term) {
        self.0.insert(name.into(), (text, Form::Function { argument: argument.into(), slope }));
    }

    /// Defines a formula that is never differentiated.
    pub fn plain(&mut self, name: &str, text: impl Into<String>) {
        self.0.insert(name.into(), (text.into(), Form::Sum(Vec::new())));
    }

    /// As the lines of a case's `[define]`.
    pub fn definitions(&self) -> String {
        self.0.iter().map(|(name, (text, _))| format!("{name} = \"{text}\"\n")).collect()
    }

    /// Defines a derivative, unless it is a number.
    pub fn derive(&mut self, name: &str, by: &str) -> Term {
        let Some((_, form)) = self.0.get(name).cloned() else { return term(f64::from(name == by), "") };
        let chain = match form {
            Form::Function { argument, slope } => vec![(argument, slope)],
            Form::Sum(terms) => {
                let by_factor = |(number, factors): &Term| -> Vec<_> {
                    let others = |i: usize| [&factors[..i], &factors[i + 1..]].concat();
                    (0..factors.len()).map(|i| (factors[i].clone(), (*number, others(i)))).collect()
                };
                terms.iter().flat_map(by_factor).collect()
            }
        };
        let terms: Vec<Term> =
            chain.into_iter().map(|(inner, outer)| times(outer, self.derive(&inner, by))).collect();
        if terms.iter().all(|term| term.0 == 0.0 || term.1.is_empty()) {
            return term(terms.iter().map(|term| term.0).sum(), "");
        }
        self.sum(&format!("{name}_{by}"), terms);
        term(1.0, format!("{name}_{by}"))
    }

    pub fn wave(&mut self, name: &str, mean: f64, amplitude: f64, phase: impl IntoIterator<Item = Term>) {
        let [angle, sine, cosine] = ["angle", "sine", "cosine"].map(|part| format!("{part}_of_{name}"));
        self.sum(&angle, phase);
        self.function(&sine, format!("sin({angle})"), &angle, term(1.0, &cosine));
        self.function(&cosine, format!("cos({angle})"), &angle, term(-1.0, &sine));
        self.sum(name, [term(mean, ""), term(amplitude, sine)]);
    }

    /// Defines `name` as the rate of change of `density` plus the divergence of `flux`.
    pub fn balance(&mut self, name: &str, density: &str, flux: Vec<Vec<Term>>) {
        let mut terms = vec![self.derive(density, "t")];
        for (axis, flux) in AXES.into_iter().zip(flux) {
            self.sum(&format!("{name}_flux{axis}"), flux);
            terms.push(self.derive(&format!("{name}_flux{axis}"), axis));
        }
        self.sum(name, terms);
    }
}

pub fn times(first: Term, second: Term) -> Term {
    (first.0 * second.0, [first.1, second.1].concat())
}
