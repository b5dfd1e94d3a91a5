//! Fits the advice of a failure to its likely cause.

use crate::Error;
use crate::warnings::Warnings;

pub(super) const UNITS: &str = "units";
pub(super) const NO_STEADY_STATE: &str = "no steady state";
pub(super) const HEAT_FLUX: &str = "heat flux";
pub(super) const LENGTH: &str = "length";
pub(super) const TURBULENCE: &str = "turbulence";
pub(in crate::run) const SHOCK: &str = "shock";

/// Prefixes of the kinds of warning that make a solver fail.
const LIKELY_CAUSES: [&str; 2] = [UNITS, NO_STEADY_STATE];
/// The same for those that may.
const POSSIBLE_CAUSES: [&str; 4] = [HEAT_FLUX, SHOCK, LENGTH, TURBULENCE];

/// A warning that explains why the solver failed takes the place of its general advice, and one that may is added.
pub(in crate::run) fn advise(failure: Error, warnings: &Warnings) -> Error {
    if failure.is_bad_input() {
        return failure;
    }
    let first_of = |kinds: &[&str]| kinds.iter().find_map(|kind| warnings.text_of(kind));
    match (first_of(&LIKELY_CAUSES), first_of(&POSSIBLE_CAUSES)) {
        (Some(cause), _) => failure.with_help(format!("the likely cause: {cause}")),
        (None, Some(cause)) => failure.with_first_help(format!("a possible cause: {cause}")),
        (None, None) => failure,
    }
}
