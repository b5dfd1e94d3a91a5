//! The flow problem: gas, initial state, sources and motion.

use std::path::PathBuf;

use schurflow_kernels::shape::Point;

use super::one;
use crate::case::Vector;
use crate::formula::{Formula, Written};

section! {
    /// The gas and the free stream.
    pub(crate) struct Flow {
        #[serde(default)]
        pub equations: Equations,
        /// The free-stream Mach number.
        #[schemars(range(min = 1e-6, max = 100))]
        pub mach: f64,
        /// The Reynolds number on the reference length. Navier-Stokes needs it.
        #[schemars(extend("exclusiveMinimum" = 0))]
        pub reynolds: Option<f64>,
        /// The ratio of specific heats.
        #[serde(default = "air_gamma")]
        #[schemars(extend("exclusiveMinimum" = 1))]
        pub gamma: f64,
        /// The Prandtl number.
        #[serde(default = "air_prandtl")]
        #[schemars(extend("exclusiveMinimum" = 0))]
        pub prandtl: f64,
        /// Degrees from x towards y.
        #[serde(default)]
        pub angle_of_attack: f64,
        /// The length in the Reynolds number and the coefficients, in mesh units.
        #[serde(default = "one")]
        #[schemars(extend("exclusiveMinimum" = 0))]
        pub reference_length: f64,
        /// The area in the coefficients of a 3D flow.
        #[serde(default = "one")]
        #[schemars(extend("exclusiveMinimum" = 0))]
        pub reference_area: f64,
        #[serde(default)]
        pub viscosity: Viscosity,
        /// Sutherland's temperature over that of the free stream.
        #[serde(default = "air_sutherland_ratio")]
        #[schemars(range(min = 0))]
        pub sutherland_ratio: f64,
        #[serde(default)]
        pub turbulence: Turbulence,
        /// The turbulence model's variable in the free stream, over the kinematic viscosity there.
        #[serde(default = "fully_turbulent", skip_serializing_if = "is_fully_turbulent")]
        #[schemars(range(min = 0))]
        pub nu_tilde: f64,
        /// The point that moments are taken about; by default the motion's pivot, or else the origin.
        #[serde(default, skip_serializing_if = "Vector::is_implied")]
        pub moment_centre: Vector<f64>,
    }

    /// The state at the start; by default the free stream.
    #[serde(default)]
    pub(crate) struct Initial {
        pub density: Formula,
        #[serde(skip_serializing_if = "Vector::is_implied")]
        pub velocity: Vector<Formula>,
        pub pressure: Formula,
        /// With a turbulence model, like flow.nu_tilde.
        pub nu_tilde: Option<Formula>,
        /// First converge the steady flow, with the mesh at rest.
        pub steady: bool,
        /// Start from another run's checkpoint, at any order, method or mesh, in place of the formulas.
        pub checkpoint: Option<PathBuf>,
    }

    /// Rates per volume added to the conservation laws.
    #[derive(Default)]
    #[serde(default)]
    pub(crate) struct Source {
        pub mass: Formula,
        #[serde(skip_serializing_if = "Vector::is_implied")]
        pub momentum: Vector<Formula>,
        pub energy: Formula,
        /// With a turbulence model, of the density times its variable, in the units of flow.nu_tilde.
        pub nu_tilde: Option<Formula>,
        /// A force per mass, such as gravity. Unlike `momentum`, it does work.
        #[serde(skip_serializing_if = "Vector::is_implied")]
        pub acceleration: Vector<Formula>,
    }

    /// The motion of the mesh, by formulas of t.
    #[derive(Default)]
    #[serde(default)]
    pub(crate) struct Motion {
        #[serde(skip_serializing_if = "Vector::is_implied")]
        pub translation: Vector<Formula>,
        /// Degrees about the pivot, nose up.
        pub pitch: Formula,
        #[serde(skip_serializing_if = "Vector::is_implied")]
        pub pivot: Vector<f64>,
        /// Rigid inside the first radius and at rest beyond the second; all rigid when absent.
        #[schemars(inner(range(min = 0)))]
        pub blend: Option<[f64; 2]>,
    }
}

choice! {
    #[derive(Default)]
    pub(crate) enum Equations { #[default] NavierStokes, Euler }

    /// The model of the eddies that the mesh does not resolve.
    #[derive(Default)]
    pub(crate) enum Turbulence { #[default] None, SpalartAllmaras }

    /// How viscosity depends on temperature.
    #[derive(Default)]
    pub(crate) enum Viscosity { #[default] Constant, Sutherland }
}

impl Flow {
    pub fn free_stream_pressure(&self) -> f64 {
        1.0 / (self.gamma * self.mach * self.mach)
    }

    pub fn is_turbulent(&self) -> bool {
        self.turbulence != Turbulence::None
    }

    /// Whether the case changes `nu_tilde` from its default.
    pub fn has_own_nu_tilde(&self) -> bool {
        !is_fully_turbulent(&self.nu_tilde)
    }

    /// A unit vector.
    pub fn free_stream_velocity(&self) -> Point {
        let (sine, cosine) = self.angle_of_attack.to_radians().sin_cos();
        [cosine, sine, 0.0]
    }

    /// Zero for the Euler equations.
    pub fn free_stream_viscosity(&self) -> f64 {
        match (self.equations, self.reynolds) {
            (Equations::NavierStokes, Some(reynolds)) => self.reference_length / reynolds,
            _ => 0.0,
        }
    }
}

impl Default for Initial {
    fn default() -> Self {
        Self {
            density: free_density(),
            velocity: Vector::default(),
            pressure: free_pressure(),
            nu_tilde: None,
            steady: false,
            checkpoint: None,
        }
    }
}

fn air_gamma() -> f64 {
    1.4
}

fn air_prandtl() -> f64 {
    0.72
}

/// The least at which a boundary layer is turbulent from its leading edge.
fn fully_turbulent() -> f64 {
    3.0
}

fn is_fully_turbulent(nu_tilde: &f64) -> bool {
    *nu_tilde == fully_turbulent()
}

/// At sea level in the standard atmosphere.
fn air_sutherland_ratio() -> f64 {
    110.4 / 288.15
}

pub(super) fn free_density() -> Formula {
    Formula::constant(1.0)
}

pub(super) fn free_pressure() -> Formula {
    Written::Text("p_inf".into()).into()
}
