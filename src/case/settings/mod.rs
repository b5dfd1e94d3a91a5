//! The sections of a case file, as types.
//!
//! These declarations are the one statement of every key, default and range. The JSON Schema is derived from
//! them, with the doc comments as its descriptions, and each case is checked against that schema.

/// Declares a table of the case file. A key is required unless it is an `Option` or has a `default`.
macro_rules! section {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(deny_unknown_fields)]
        $item
    )*};
}

/// Declares a choice among words.
macro_rules! choice {
    ($($(#[$attribute:meta])* pub(crate) enum $name:ident $variants:tt)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = "kebab-case")]
        $(#[$attribute])*
        pub(crate) enum $name $variants

        /// The word as a case file spells it.
        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                serde::Serialize::serialize(self, out)
            }
        }
    )*};
}

/// Converts a choice to another crate's enum.
macro_rules! same_variants {
    ($choice:ident => $target:ty: $($variant:ident),*) => {
        impl From<$choice> for $target {
            fn from(choice: $choice) -> Self {
                match choice {
                    $($choice::$variant => Self::$variant),*
                }
            }
        }
    };
}

mod boundary;
mod mesh;
mod physics;
mod run;
mod solver;

use std::collections::BTreeMap;

use schurflow_kernels::shape::Point;

pub(crate) use self::{boundary::*, mesh::*, physics::*, run::*, solver::*};
use crate::formula::Written;

section! {
    /// A schurflow case.
    pub struct Settings {
        #[serde(default)]
        pub(crate) mesh: MeshSettings,
        pub(crate) flow: Flow,
        /// Named formulas, which may use one another in any order.
        #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
        pub(crate) define: BTreeMap<String, Written>,
        #[serde(default)]
        pub(crate) initial: Initial,
        pub(crate) source: Option<Source>,
        /// One condition per boundary that is not periodic, by its name in the mesh.
        #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
        pub(crate) boundary: BTreeMap<String, Boundary>,
        pub(crate) motion: Option<Motion>,
        #[serde(default)]
        pub(crate) space: Space,
        pub(crate) time: Time,
        #[serde(default)]
        pub(crate) newton: Newton,
        #[serde(default)]
        pub(crate) linear: Linear,
        #[serde(default)]
        pub(crate) output: Output,
        #[serde(default)]
        pub(crate) runtime: Runtime,
    }
}

impl Settings {
    /// The turbulence model's variable at the start of a run.
    pub(crate) fn initial_nu_tilde(&self, point: Point) -> f64 {
        let ratio = self.initial.nu_tilde.as_ref().map_or(self.flow.nu_tilde, |ratio| ratio.eval(point, 0.0));
        ratio * self.flow.free_stream_viscosity()
    }
}

fn one() -> f64 {
    1.0
}
