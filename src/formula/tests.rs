use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::operation::FUNCTIONS;
use super::*;

fn compile_with(definitions: &[(String, String)], text: &str) -> Result<Formula, FormulaError> {
    let definitions: BTreeMap<_, _> =
        definitions.iter().map(|(name, text)| (name.clone(), Written::Text(text.clone()))).collect();
    Compiler::new(&[("gamma", 1.4)], &definitions)?.compile(&Written::Text(text.into()))
}

fn compile(text: &str) -> Result<Formula, FormulaError> {
    compile_with(&[], text)
}

fn chain(length: usize, link: impl Fn(String) -> String) -> Vec<(String, String)> {
    let next = |index| if index + 1 == length { "x".into() } else { link(format!("a{}", index + 1)) };
    (0..length).map(|index| (format!("a{index}"), next(index))).collect()
}

#[test]
fn formulas_have_their_mathematical_values() {
    for (text, expected) in [
        ("x + y*z - t", 12.0),
        ("x - y - z", -6.0),
        ("x/y/z", 2.0 / 15.0),
        ("-x^2", -4.0),
        ("x^y^2", 512.0),
        ("x**-1*y", 1.5),
        ("(-x)^3", -8.0),
        ("x*-y + +z − 1", -2.0),
        (" 1.5e1 + .5 + 2. + 1E-1\n", 17.6),
        ("(x < y) + 2*(x <= 2) + 4*(x > 2) + 8*(y >= z) + 16*(x + 2 > y)", 19.0),
        ("if(x > y, log(-x), z) + if(x, 10, 20)", 15.0),
        ("min(x, y) + 10*max(x, y)", 32.0),
        ("abs(-x) + 10*sign(-y) + sign(x - 2) + 100*floor(y/x) + 1000*ceil(y/x)", 2092.0),
        ("hypot(y, 4) + sqrt(8*x) + pow(4, 1/x)", 11.0),
        ("ln(exp(x)) + log(exp(y)) + log10(x*z)", 6.0),
        ("sin(pi/x/y) + 10*cos(pi/y) + 100*tan(pi/x^2)", 105.5),
        ("(asin(1/x) + 10*acos(1/x) + 100*atan(x - 1) + 1000*atan2(x, 0))/pi", 528.5),
        ("sinh(ln(x)) + 10*cosh(ln(x)) + 100*tanh(ln(x))", 73.25),
        ("gamma*z", 7.0),
    ] {
        let value = compile(text).unwrap().eval([2.0, 3.0, 5.0], 5.0);
        assert!((value - expected).abs() <= 1e-14 * expected.abs(), "{text} gave {value}");
    }
}

#[test]
fn every_rate_matches_a_central_difference() {
    let operators = ["+", "-", "*", "/", "^", "<"].map(|operator| format!("-(2*t){operator}(x - t^2)"));
    let calls = FUNCTIONS.iter().flat_map(|(name, operation)| {
        [["t^2", "x - t", "3*t"], ["-t/2 + x", "t", "x"], ["t > 1", "x + 1", "t^3"]]
            .map(|arguments| format!("t*{name}({})", arguments[..operation.arity()].join(", ")))
    });
    for text in calls.chain(operators).filter(|text| !text.contains("(t > 1)")) {
        let formula = compile(&text).unwrap();
        let point = [0.9, 0.0, 0.0];
        let time = 0.4;
        let step = 1e-6;
        let difference = (formula.eval(point, time + step) - formula.eval(point, time - step)) / (2.0 * step);
        assert!((formula.rate(point, time) - difference).abs() < 1e-8, "{text}");
    }
}

#[test]
fn rates_are_finite_where_only_a_steady_part_is_singular() {
    for (text, rate) in
        [("t + t*sqrt(x)", 1.0), ("(t - 1)^2", -2.0), ("t^2.5", 0.0), ("if(t > 0, sqrt(t), 3*t)", 3.0)]
    {
        assert_eq!(compile(text).unwrap().rate([0.0; 3], 0.0), rate, "{text}");
    }
}

#[test]
fn dependence_is_seen_through_definitions() {
    let definitions = [("a", "b + 1"), ("b", "sin(t)"), ("c", "z"), ("d", "2*gamma")]
        .map(|(name, text)| (name.into(), text.into()));
    for (text, space, time) in
        [("a", false, true), ("c", true, false), ("d", false, false), ("a*c", true, true)]
    {
        let formula = compile_with(&definitions, text).unwrap();
        assert_eq!((formula.depends_on_space(), formula.depends_on_time()), (space, time), "{text}");
    }
}

#[test]
fn a_definition_is_computed_once_however_often_it_is_used() {
    let formula = compile_with(&chain(MAX_DEFINITIONS, |next| format!("{next} + {next}")), "a0").unwrap();
    assert_eq!(formula.program.0.len(), MAX_DEFINITIONS);
    assert_eq!(formula.eval([1.0, 0.0, 0.0], 0.0), 2f64.powi(MAX_DEFINITIONS as i32 - 1));
}

#[test]
fn faults_say_what_is_wrong_and_how_to_mend_it() {
    for (text, expected) in [
        ("", "ends where a number"),
        ("(x + 1", "ends where an operator or `)`"),
        ("x + )", "at character 5, found `)`"),
        ("2x", "needs its `*`"),
        ("1.2.3", "expected a number"),
        ("1 + 0,25*x", "write 0.25"),
        ("exp(1,5)", "write 1.5"),
        ("max(x)", "takes 2 arguments, not 1"),
        ("sqr(x)", "did you mean `sqrt`?"),
        ("gama", "did you mean `gamma`?"),
        ("PI", "did you mean `pi`?"),
        ("0 < x < 1", "cannot be chained"),
        ("1/(2 - 2)", "value is inf"),
        ("sqrt(-1)", "value is NaN"),
    ] {
        let error = compile(text).unwrap_err();
        let said = format!("{} {}", error.message, error.help.unwrap_or_default());
        assert!(said.contains(expected), "{text}: {said}");
    }
}

#[test]
fn a_cycle_is_named() {
    let definitions =
        [("a", "b"), ("b", "c + 1"), ("c", "x*b")].map(|(name, text)| (name.into(), text.into()));
    let error = compile_with(&definitions, "1").unwrap_err();
    assert!(error.message.ends_with(": b -> c -> b"), "{error:?}");
    assert_eq!(error.definition.as_deref(), Some("c"));
}

#[test]
fn the_limits_hold() {
    let nested = |depth: usize| format!("{}x{}", "(".repeat(depth - 1), ")".repeat(depth - 1));
    assert!(compile(&nested(MAX_NESTING)).is_ok());
    let long_chain = chain(MAX_DEFINITIONS, |next| format!("{}{next}{}", "sin(".repeat(9), ")".repeat(9)));
    for (result, expected) in [
        (compile(&nested(MAX_NESTING + 1)), "nested more than"),
        (compile(&"-".repeat(MAX_LENGTH)), "nested more than"),
        (compile(&"x^".repeat(MAX_LENGTH / 2)), "nested more than"),
        (compile(&"x+".repeat(MAX_LENGTH)), "longer than"),
        (compile_with(&chain(MAX_DEFINITIONS + 1, |next| next), "1"), "more than 500 definitions"),
        (compile_with(&long_chain, "a0"), "instructions"),
    ] {
        assert!(result.unwrap_err().message.contains(expected), "{expected}");
    }
}

/// Random arithmetic, as fully bracketed text and its value at x = 0.7, t = -1.3.
fn arithmetic() -> impl Strategy<Value = (String, f64)> {
    let number = (0.0..9.0).prop_map(|value: f64| (value.to_string(), value));
    let leaf = prop_oneof![number, Just(("x".to_string(), 0.7)), Just(("t".to_string(), -1.3))];
    leaf.prop_recursive(7, 200, 2, |inner| {
        (0..5, inner.clone(), inner).prop_map(|(choice, (left, a), (right, b))| match choice {
            0 => (format!("({left} + {right})"), a + b),
            1 => (format!("({left} - {right})"), a - b),
            2 => (format!("({left}*{right})"), a * b),
            3 => (format!("max({left}, -{right})"), a.max(-b)),
            _ => (format!("(sin({left})/(1 + abs({right})))"), a.sin() / (1.0 + b.abs())),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn compiling_changes_no_bit_of_the_value((text, value) in arithmetic()) {
        prop_assert_eq!(compile(&text).unwrap().eval([0.7, 0.0, 0.0], -1.3), value);
    }

    #[test]
    fn any_text_compiles_or_is_refused(text in r"([-+*/^(),.<=e0-2xt é−]|if\(|min\(|sin\(|\PC){0,12}") {
        match compile(&text) {
            Ok(formula) if formula.depends_on_time() => prop_assert!(text.contains('t')),
            Ok(formula) => prop_assert_eq!(formula.rate([0.5; 3], 1.0), 0.0),
            Err(error) => prop_assert!(!error.message.contains('\n')),
        }
    }
}
