//! The discretisation and its solvers. What is absent or "auto" here is the solver's to choose.

use super::Flow;

/// Below this Mach number, the flow round a slender body at a small incidence stays free of shocks.
const TRANSONIC: f64 = 0.65;

section! {
    /// The discretisation in space.
    #[serde(default)]
    pub(crate) struct Space {
        /// By default "primal-hdg" in 2D and "dg" in 3D.
        pub method: Option<Method>,
        /// The polynomial degree.
        #[schemars(range(min = 1, max = 8))]
        pub order: usize,
        /// More quadrature points per direction; with the order, at most 9.
        #[schemars(range(max = 4))]
        pub extra_points: usize,
        /// Adds artificial viscosity in shocks; "auto" does so from Mach 0.65.
        pub shock_capturing: Switch,
    }

    /// The discretisation in time.
    #[serde(default)]
    pub(crate) struct Time {
        pub scheme: Scheme,
        /// The step, or the first one if it adapts. Required unless steady.
        #[schemars(extend("exclusiveMinimum" = 0))]
        pub step: Option<f64>,
        /// The time to stop at. Required unless steady.
        #[schemars(range(min = 0))]
        pub end: Option<f64>,
        /// When present, the step adapts to keep its error estimate below this.
        #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
        pub tolerance: Option<f64>,
        /// The largest adaptive step.
        #[schemars(extend("exclusiveMinimum" = 0))]
        pub max_step: Option<f64>,
        /// The most iterations towards a steady state.
        #[schemars(range(min = 1))]
        pub max_iterations: usize,
    }

    /// The nonlinear solver.
    #[serde(default)]
    pub(crate) struct Newton {
        /// The RMS error left in a stage, each variable over its free-stream scale.
        #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
        pub tolerance: f64,
        pub refresh: Refresh,
        /// The most iterations in one stage.
        #[schemars(range(min = 1))]
        pub max_iterations: usize,
    }

    /// The linear solver.
    #[serde(default)]
    pub(crate) struct Linear {
        pub operator: Operator,
        pub preconditioner: Preconditioner,
        /// On the true relative residual; chosen per Newton iteration when absent.
        #[schemars(extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
        pub tolerance: Option<f64>,
        /// ILU works on this many separate blocks in all; by default one per rank.
        #[schemars(range(min = 1, max = 1_000_000_000))]
        pub subdomains: Option<usize>,
        /// GMRES restarts after this many iterations.
        #[schemars(range(min = 1, max = 10_000))]
        pub restart: Option<usize>,
        /// The most iterations in one solve.
        #[schemars(range(min = 1))]
        pub max_iterations: usize,
        pub precision: Precision,
        pub local_operators: LocalOperators,
        #[serde(skip_serializing_if = "Multigrid::is_automatic")]
        pub multigrid: Multigrid,
    }

    /// The p-multigrid preconditioner.
    #[derive(Default)]
    pub(crate) struct Multigrid {
        pub cycle: Option<Cycle>,
        /// From the order of the solution downwards.
        #[schemars(length(min = 1))]
        pub levels: Option<Vec<Level>>,
    }

    /// One level of p-multigrid.
    #[derive(Copy)]
    pub(crate) struct Level {
        #[schemars(range(max = 8))]
        pub order: usize,
        pub smoother: Smoother,
        /// GMRES iterations per visit. Without them the smoother is applied once.
        #[schemars(range(min = 1, max = 10_000))]
        pub iterations: Option<usize>,
    }
}

/// `true`, `false` or `"auto"`.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(untagged)]
pub(crate) enum Switch {
    Given(bool),
    Automatic(Auto),
}

impl schemars::JsonSchema for Switch {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Switch".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "enum": [true, false, "auto"] })
    }
}

choice! {
    pub(crate) enum Auto { Auto }

    pub(crate) enum Method { Dg, MixedHdg, PrimalHdg }

    #[derive(Default)]
    pub(crate) enum Scheme { #[default] Esdirk3, Esdirk4, Explicit, Steady }

    /// When the Jacobian is rebuilt; "auto" waits until convergence slows.
    #[derive(Default)]
    pub(crate) enum Refresh { #[default] Auto, Iteration, Step }

    /// How products with the Jacobian are formed.
    #[derive(Default)]
    pub(crate) enum Operator { #[default] Auto, Matrix, MatrixFree, Frozen, FiniteDifference }

    #[derive(Default)]
    pub(crate) enum Preconditioner { #[default] Auto, BlockJacobi, Ilu, Tensor, Multigrid, Direct }

    pub(crate) enum Smoother { BlockJacobi, Ilu, Tensor, Direct }

    pub(crate) enum Cycle { V, Full }

    /// The precision of stored matrices.
    #[derive(Default)]
    pub(crate) enum Precision { #[default] Auto, Single, Double }

    /// Whether HDG keeps its element operators for the back-solve, or recomputes them to save memory.
    #[derive(Default)]
    pub(crate) enum LocalOperators { #[default] Keep, Recompute }
}

impl Space {
    pub fn captures_shocks(&self, flow: &Flow) -> bool {
        match self.shock_capturing {
            Switch::Given(is_on) => is_on,
            Switch::Automatic(_) => flow.mach >= TRANSONIC,
        }
    }

    /// The method asked for, or the default in this dimension.
    pub fn method_in(&self, dimension: usize) -> Method {
        self.method.unwrap_or(if dimension == 2 { Method::PrimalHdg } else { Method::Dg })
    }
}

impl Multigrid {
    fn is_automatic(&self) -> bool {
        *self == Self::default()
    }
}

impl Default for Space {
    fn default() -> Self {
        Self { method: None, order: 3, extra_points: 0, shock_capturing: Switch::Automatic(Auto::Auto) }
    }
}

impl Default for Time {
    fn default() -> Self {
        let scheme = Scheme::default();
        Self { scheme, step: None, end: None, tolerance: None, max_step: None, max_iterations: 500 }
    }
}

impl Default for Newton {
    fn default() -> Self {
        Self { tolerance: 1e-8, refresh: Refresh::default(), max_iterations: 40 }
    }
}

impl Default for Linear {
    fn default() -> Self {
        Self {
            operator: Operator::default(),
            preconditioner: Preconditioner::default(),
            tolerance: None,
            subdomains: None,
            restart: None,
            max_iterations: 2000,
            precision: Precision::default(),
            local_operators: LocalOperators::default(),
            multigrid: Multigrid::default(),
        }
    }
}
