//! Manufactured solutions. Their sources come from the textbook's equations in primitive variables, by
//! symbolic differentiation into the definitions of a case, and so share nothing with the kernels' fluxes.

use std::f64::consts::TAU;

use super::symbols::{AXES, Symbols, term, times};
use crate::mesh::Mesh;

const GAMMA: f64 = 1.4;
const MACH: f64 = 0.5;
const PRANDTL: f64 = 0.72;
const TURBULENT_PRANDTL: f64 = 0.9;
const SUTHERLAND: f64 = 0.4;

/// Each primitive variable is a plane wave about a mean.
#[derive(Clone, Copy, Debug)]
pub struct Manufactured {
    /// Infinite for the Euler equations.
    pub reynolds: f64,
    pub sutherland: bool,
    /// Adds the Spalart–Allmaras model, and makes `y = 0` a wall.
    pub turbulent: bool,
    /// In radians per length, along each axis.
    pub wavenumber: f64,
    /// Zero for a steady flow.
    pub frequency: f64,
}

impl Manufactured {
    pub const STEADY: Self =
        Self { reynolds: 10.0, sutherland: false, turbulent: false, wavenumber: 2.0, frequency: 0.0 };
    pub const PERIODIC: Self = Self { reynolds: 50.0, wavenumber: TAU, frequency: 6.0, ..Self::STEADY };

    /// A case whose initial formulas are the solution at all times, and are prescribed on every boundary.
    pub fn case(self, mesh: &Mesh) -> String {
        let axes = &AXES[..mesh.dimension()];
        let list = |prefix: &str| {
            format!("{:?}", axes.iter().map(|axis| format!("{prefix}{axis}")).collect::<Vec<_>>())
        };
        let mut state = format!("density = \"rho\", velocity = {}, pressure = \"p\"", list("u"));
        let mut models = "";
        let mut model_source = String::new();
        if self.turbulent {
            state += &format!(", nu_tilde = '{}*nt'", self.reynolds);
            models = ", turbulence = 'spalart-allmaras'";
            model_source = format!(", nu_tilde = '{}*(carried - made)'", self.reynolds);
        }
        let boundary = |name: &String| match name.as_str() {
            "ymin" if self.turbulent => {
                format!(
                    "boundary.ymin = {{ kind = 'wall', velocity = {}, temperature = 'temperature' }}\n",
                    list("u")
                )
            }
            _ => format!("boundary.{name} = {{ kind = 'state', {state} }}\n"),
        };
        let equations = match (self.reynolds, self.sutherland) {
            (f64::INFINITY, _) => "equations = \"euler\"".into(),
            (reynolds, false) => format!("reynolds = {reynolds}"),
            (reynolds, true) => {
                format!("reynolds = {reynolds}, viscosity = \"sutherland\", sutherland_ratio = {SUTHERLAND}")
            }
        };
        let definitions = self.symbols(axes).definitions();
        format!(
            "flow = {{ mach = {MACH}, gamma = {GAMMA}, prandtl = {PRANDTL}, {equations}{models} }}\n\
             initial = {{ {state} }}\n\
             source = {{ mass = \"mass\", momentum = {}, energy = \"energy\"{model_source} }}\n\
             {}[define]\n{definitions}",
            list("momentum"),
            mesh.boundaries().iter().map(boundary).collect::<String>(),
        )
    }

    fn symbols(self, axes: &[&str]) -> Symbols {
        let mut symbols = Symbols::default();
        for (name, mean, amplitude, shift, direction) in [
            ("rho", 1.0, 0.1, 0.3, [1.0, 1.0, -1.0]),
            ("ux", 0.8, 0.15, 1.1, [1.0, -1.0, 1.0]),
            ("uy", 0.6, 0.15, 2.3, [1.0, 1.0, 1.0]),
            ("uz", 0.5, 0.15, 4.0, [-1.0, 1.0, 1.0]),
            ("temperature", 1.0, 0.15, 5.2, [-1.0, 1.0, -1.0]),
            ("nt", 0.06, 0.02, 0.7, [1.0, -1.0, -1.0]),
        ] {
            let travel = axes.iter().zip(direction).map(|(axis, sign)| term(sign * self.wavenumber, axis));
            let wave = format!("{name}_wave");
            symbols.wave(&wave, mean, amplitude, travel.chain([term(shift, ""), term(-self.frequency, "t")]));
            match name {
                // The shear keeps the vorticity from zero, where its size has a kink.
                "ux" if self.turbulent => symbols.sum(name, [term(0.5, wave), term(1.0, "y")]),
                "uy" | "nt" if self.turbulent => symbols.sum(name, [term(1.0, format!("y {wave}"))]),
                _ => symbols.sum(name, [term(1.0, wave)]),
            }
        }
        let gas_constant = (GAMMA * MACH * MACH).recip();
        let viscosity = self.reynolds.recip();
        symbols.sum("p", [term(gas_constant, "rho temperature")]);
        let kinetic = axes.iter().map(|i| term(0.5, format!("rho u{i} u{i}")));
        symbols.sum("total", kinetic.chain([term((GAMMA - 1.0).recip(), "p")]));
        if self.sutherland {
            let law = format!("{viscosity}*temperature^1.5*(1 + {SUTHERLAND})/(temperature + {SUTHERLAND})");
            symbols.function("mu", law, "temperature", term(1.0, "mu growth"));
            let growth = format!("1.5/temperature - 1/(temperature + {SUTHERLAND})");
            symbols.plain("growth", growth);
        } else {
            symbols.sum("mu", [term(viscosity, "")]);
        }
        if self.turbulent {
            spalart_allmaras(&mut symbols, axes);
        }
        let eddies = f64::from(self.turbulent);
        symbols.sum("viscosity", [term(1.0, "mu"), term(eddies, "mut")]);
        symbols.sum("conductivity", [term(PRANDTL.recip(), "mu"), term(eddies / TURBULENT_PRANDTL, "mut")]);
        for (i, j) in super::pairs(axes, axes) {
            let mut strain =
                |factor, i, j| times(term(factor, "viscosity"), symbols.derive(&format!("u{i}"), j));
            let mut stress = vec![strain(1.0, i, j), strain(1.0, j, i)];
            stress.extend(axes.iter().filter(|_| i == j).map(|k| strain(-2.0 / 3.0, k, k)));
            symbols.sum(&format!("tau{i}{j}"), stress);
        }

        symbols.balance("mass", "rho", axes.iter().map(|j| vec![term(1.0, format!("rho u{j}"))]).collect());
        for i in axes {
            symbols.sum(&format!("m{i}"), [term(1.0, format!("rho u{i}"))]);
            let flux = |j| {
                vec![
                    term(1.0, format!("m{i} u{j}")),
                    term(f64::from(i == j), "p"),
                    term(-1.0, format!("tau{i}{j}")),
                ]
            };
            symbols.balance(&format!("momentum{i}"), &format!("m{i}"), axes.iter().map(flux).collect());
        }
        let heat_capacity = GAMMA * gas_constant / (GAMMA - 1.0);
        let flux = |j: &&str| {
            let conduction = times(term(-heat_capacity, "conductivity"), symbols.derive("temperature", j));
            let work = axes.iter().map(|i| term(-1.0, format!("tau{i}{j} u{i}")));
            work.chain([term(1.0, format!("total u{j}")), term(1.0, format!("p u{j}")), conduction]).collect()
        };
        let flux = axes.iter().map(flux).collect();
        symbols.balance("energy", "total", flux);
        symbols
    }
}

/// Defines the eddy viscosity `mut`, and the two sides of the model's equation for `nt`: what is `carried` away, and
/// what is `made`. It is the original equation, which has no density, times the density. The wall distance is `y`.
fn spalart_allmaras(symbols: &mut Symbols, axes: &[&str]) {
    symbols.function("fluidity", "1/mu".into(), "mu", term(-1.0, "fluidity fluidity"));
    symbols.function("volume", "1/rho".into(), "rho", term(-1.0, "volume volume"));
    symbols.sum("chi", [term(1.0, "rho nt fluidity")]);
    symbols.plain("fv1_slope", "3*7.1^3*chi^2/(chi^3 + 7.1^3)^2");
    symbols.function("fv1", "chi^3/(chi^3 + 7.1^3)".into(), "chi", term(1.0, "fv1_slope"));
    symbols.sum("mut", [term(1.0, "rho nt fv1")]);

    symbols.sum("spreading", [term(1.5, "mu volume"), term(1.5, "nt")]);
    let mut diffusion = Vec::new();
    for axis in axes {
        let slope = symbols.derive("nt", axis);
        symbols.sum(&format!("nt_flux{axis}"), [times(term(1.0, "spreading"), slope.clone())]);
        diffusion.push(symbols.derive(&format!("nt_flux{axis}"), axis));
        diffusion.push(times(times(term(1.5 * 0.622, ""), slope.clone()), slope));
    }
    symbols.sum("diffusion", diffusion);
    symbols.sum("model", [term(1.0, "rho nt")]);
    symbols.balance(
        "carried",
        "model",
        axes.iter().map(|j| vec![term(1.0, format!("model u{j}"))]).collect(),
    );

    let mut squares = Vec::new();
    for (i, j) in super::pairs(axes, axes).into_iter().filter(|(i, j)| i < j) {
        let curl =
            [symbols.derive(&format!("u{i}"), j), times(term(-1.0, ""), symbols.derive(&format!("u{j}"), i))];
        symbols.sum(&format!("curl{i}{j}"), curl);
        squares.push(format!("curl{i}{j}^2"));
    }
    symbols.plain("omega", format!("sqrt({})", squares.join(" + ")));
    for (name, text) in [
        ("ft2", "1.2*exp(-0.5*chi^2)"),
        ("sbar", "nt*(1 - chi/(1 + chi*fv1))/(0.41*y)^2"),
        ("stilde", "omega + if(sbar >= -0.7*omega, sbar, omega*(0.49*omega + 0.9*sbar)/(-0.5*omega - sbar))"),
        ("ratio", "min(nt/(stilde*(0.41*y)^2), 10)"),
        ("g", "ratio + 0.3*(ratio^6 - ratio)"),
        ("fw", "g*(65/(g^6 + 64))^(1/6)"),
        ("production", "0.1355*(1 - ft2)*stilde*nt"),
        ("destruction", "((0.1355/0.41^2 + 1.5*1.622)*fw - 0.1355*ft2/0.41^2)*(nt/y)^2"),
        ("made", "rho*(production - destruction + diffusion)"),
    ] {
        symbols.plain(name, text);
    }
}
