//! Completes the settings: compiles formulas, fills in the defaults that depend on other keys, anchors paths.

use std::path::Path;

use super::origin::Origin;
use super::{Boundary, Method, Scheme, Settings, Vector};
use crate::formula::{Compiler, Formula, FormulaError};
use crate::{Error, Result};

/// Where the settings keep a formula, or a vector of them, by what it must satisfy.
pub(super) enum Slot<'a> {
    Scalar(&'a mut Formula),
    Positive(&'a mut Formula),
    /// Zero unless given.
    Vector(&'a mut Vector<Formula>),
    /// The free-stream velocity unless given.
    Stream(&'a mut Vector<Formula>),
}

impl Settings {
    pub(super) fn resolve(&mut self, origin: &Origin) -> Result<()> {
        let folder = origin.path.parent().unwrap_or(Path::new(""));
        let paths = [
            self.mesh.file.as_mut(),
            self.mesh.ordinates.as_mut(),
            self.initial.checkpoint.as_mut(),
            Some(&mut self.output.directory),
        ];
        for path in paths.into_iter().flatten() {
            *path = super::absolute(&folder.join(&path))?;
        }
        if let Some(motion) = &self.motion
            && self.flow.moment_centre.is_implied()
        {
            self.flow.moment_centre = motion.pivot.clone();
        }
        self.boundary.values_mut().for_each(Boundary::fill_defaults);
        if self.time.scheme == Scheme::Explicit {
            self.space.method.get_or_insert(Method::Dg);
        }
        self.compile(origin)
    }

    fn compile(&mut self, origin: &Origin) -> Result<()> {
        let locate = |key: &str, error: FormulaError| -> Error {
            let key = error.definition.map_or(key.into(), |name| format!("define.{name}"));
            origin.error_at(&key, error.message).or_help(error.help)
        };
        let flow = &self.flow;
        let constants = [("gamma", flow.gamma), ("mach", flow.mach), ("p_inf", flow.free_stream_pressure())];
        let stream = Vector::implied(flow.free_stream_velocity().map(Formula::constant));
        let definitions = self.define.clone();
        let mut compiler =
            Compiler::new(&constants, &definitions).map_err(|error| locate("define", error))?;
        let mut compile = |key: &str, formula: &mut Formula| {
            *formula = compiler.compile(formula.written()).map_err(|error| locate(key, error))?;
            let is_uniform = key.starts_with("motion.") || key.ends_with(".mass_flow");
            if is_uniform && formula.depends_on_space() {
                return Err(origin.error_at(key, "may depend on t only, not on x, y or z"));
            }
            Ok(())
        };
        for (key, slot) in self.formula_slots() {
            match slot {
                Slot::Scalar(formula) => {
                    compile(&key, formula)?;
                }
                Slot::Positive(formula) => {
                    compile(&key, formula)?;
                    if let Some(value) = formula.as_constant()
                        && value <= 0.0
                    {
                        let help = "a pressure is absolute, as in \"p_inf + 0.5\"";
                        let error = origin.error_at(&key, format!("must be above 0, not {value}"));
                        return Err(error.or_help(key.ends_with("pressure").then(|| help.into())));
                    }
                }
                Slot::Stream(vector) if vector.is_implied() => *vector = stream.clone(),
                Slot::Stream(vector) | Slot::Vector(vector) => {
                    for (axis, component) in vector.components.iter_mut().enumerate() {
                        compile(&format!("{key}[{axis}]"), component)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Every setting that holds formulas, with its key.
    pub(super) fn formula_slots(&mut self) -> Vec<(String, Slot<'_>)> {
        use Slot::*;
        let mut slots = Vec::new();
        let mut add = |section: &str, name: &str, slot| slots.push((format!("{section}.{name}"), slot));
        add("initial", "density", Positive(&mut self.initial.density));
        add("initial", "velocity", Stream(&mut self.initial.velocity));
        add("initial", "pressure", Positive(&mut self.initial.pressure));
        if let Some(nu_tilde) = &mut self.initial.nu_tilde {
            add("initial", "nu_tilde", Scalar(nu_tilde));
        }
        if let Some(source) = &mut self.source {
            if let Some(nu_tilde) = &mut source.nu_tilde {
                add("source", "nu_tilde", Scalar(nu_tilde));
            }
            add("source", "mass", Scalar(&mut source.mass));
            add("source", "momentum", Vector(&mut source.momentum));
            add("source", "energy", Scalar(&mut source.energy));
            add("source", "acceleration", Vector(&mut source.acceleration));
        }
        if let Some(motion) = &mut self.motion {
            add("motion", "translation", Vector(&mut motion.translation));
            add("motion", "pitch", Scalar(&mut motion.pitch));
        }
        for (name, boundary) in &mut self.boundary {
            let section = &format!("boundary.{name}");
            let mut add_if_given = |name: &str, slot: Option<_>| {
                if let Some(slot) = slot {
                    add(section, name, slot);
                }
            };
            match boundary {
                Boundary::Wall { temperature, heat_flux, velocity, blowing } => {
                    add_if_given("temperature", temperature.as_mut().map(Positive));
                    add_if_given("heat_flux", heat_flux.as_mut().map(Scalar));
                    add_if_given("blowing", blowing.as_mut().map(Scalar));
                    add(section, "velocity", Vector(velocity));
                }
                Boundary::Inflow {
                    total_pressure,
                    total_temperature,
                    direction,
                    velocity,
                    mass_flow,
                    temperature,
                    nu_tilde,
                } => {
                    let is_reservoir = total_pressure.is_some();
                    add_if_given("total_pressure", total_pressure.as_mut().map(Positive));
                    add_if_given("total_temperature", total_temperature.as_mut().map(Positive));
                    add_if_given("nu_tilde", nu_tilde.as_mut().map(Scalar));
                    add_if_given("mass_flow", mass_flow.as_mut().map(Scalar));
                    add_if_given("temperature", temperature.as_mut().map(Positive));
                    add(
                        section,
                        "direction",
                        if is_reservoir { Stream(direction) } else { Vector(direction) },
                    );
                    add(section, "velocity", Vector(velocity));
                }
                Boundary::Outflow { pressure, temperature } => {
                    add(section, "pressure", Positive(pressure));
                    add(section, "temperature", Positive(temperature));
                }
                Boundary::State { density, velocity, pressure, nu_tilde } => {
                    add_if_given("nu_tilde", nu_tilde.as_mut().map(Scalar));
                    add(section, "density", Positive(density));
                    add(section, "velocity", Stream(velocity));
                    add(section, "pressure", Positive(pressure));
                }
                Boundary::Farfield | Boundary::Slip | Boundary::Symmetry => {}
            }
        }
        slots
    }
}
