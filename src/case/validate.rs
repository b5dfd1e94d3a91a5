//! The rules that join several keys, and those that join a case to its mesh.

use schurflow_kernels::shape::Shape;

use super::resolve::Field;
use super::schema::SPLIT_BY_COMMA;
use super::{Axis, Boundary, Case, Equations, Generator, Grading, Method, Scheme};
use crate::{Result, text};

/// The most that the order and the extra quadrature points may add up to.
const MAX_QUADRATURE_ORDER: usize = 9;

impl Case {
    pub(super) fn validate(&self) -> Result<()> {
        self.validate_mesh()?;
        self.validate_physics()?;
        self.validate_solver()
    }

    fn require(&self, holds: bool, key: &str, message: impl std::fmt::Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.error_at(key, message)) }
    }

    /// A case may leave its mesh out only where a program gives one.
    pub(crate) fn require_mesh(&self) -> Result<()> {
        let is_given = self.mesh.file.is_some() || self.mesh.generator.is_some();
        self.require(is_given, "mesh", "needs a `file` or a `generator`")
    }

    fn validate_mesh(&self) -> Result<()> {
        let mesh = &self.mesh;
        if mesh.file.is_some() && mesh.generator.is_some() {
            let error = self.error_at("mesh.file", "cannot be combined with mesh.generator");
            return Err(error.with_help("remove one; on the command line, `--set mesh.generator=` does that"));
        }
        let is_box = mesh.generator == Some(Generator::Box);
        let only_box = (is_box, "the box generator");
        let is_any = |generators: &[Generator]| mesh.generator.is_some_and(|own| generators.contains(&own));
        let only_bodies =
            (is_any(&[Generator::Cylinder, Generator::Naca]), "the cylinder and naca generators");
        let only_walls = (mesh.generator.is_some() && !is_box, "the cylinder, naca and plate generators");
        let only_layers = (is_any(&[Generator::Naca, Generator::Plate]), "the naca and plate generators");
        let only_naca = (mesh.generator == Some(Generator::Naca), "the naca generator");
        let only_generators = (mesh.generator.is_some(), "generators");
        for (name, given, (applies, owner)) in [
            ("cells", mesh.cells.is_some(), only_generators),
            ("shape", mesh.shape.is_some(), only_generators),
            ("lower", mesh.lower.is_some(), only_box),
            ("upper", mesh.upper.is_some(), only_box),
            ("distortion", mesh.distortion != 0.0, only_box),
            ("grading", mesh.grading != Grading::Uniform, only_box),
            ("farfield", mesh.farfield.is_some(), only_bodies),
            ("geometry_order", mesh.geometry_order.is_some(), only_bodies),
            ("refinement", mesh.refinement.is_some(), only_walls),
            ("profile", mesh.profile.is_some(), only_naca),
            ("ordinates", mesh.ordinates.is_some(), only_naca),
            ("y_plus", mesh.y_plus.is_some(), only_layers),
            ("span_cells", mesh.span_cells.is_some(), (mesh.span.is_some(), "a mesh with a `span`")),
        ] {
            self.require(
                applies || !given,
                &format!("mesh.{name}"),
                format_args!("applies only to {owner}"),
            )?;
        }
        for (index, axis) in mesh.periodic.iter().enumerate() {
            let key = format!("mesh.periodic[{index}]");
            self.require(
                !mesh.periodic[..index].contains(axis),
                &key,
                format_args!("`{axis}` is listed twice"),
            )?;
        }
        let viscous = self.flow.equations != Equations::Euler;
        self.require(viscous || mesh.y_plus.is_none(), "mesh.y_plus", "needs a viscous flow")?;
        if let Some(profile) = &mesh.profile {
            self.require(mesh.ordinates.is_none(), "mesh.profile", "cannot be combined with mesh.ordinates")?;
            let digits = profile.len() == 4 && profile.bytes().all(|digit| digit.is_ascii_digit());
            self.require(digits, "mesh.profile", "must be four digits, such as \"0012\" or \"2412\"")?;
            self.require(!profile.ends_with("00"), "mesh.profile", "its last two digits give no thickness")?;
            let placed = !matches!(profile.as_bytes(), [b'1'..=b'9', b'0', ..]);
            self.require(placed, "mesh.profile", "its second digit, the camber's position, must be above 0")?;
        }
        if mesh.generator.is_some() { self.validate_generator(is_box) } else { Ok(()) }
    }

    fn validate_generator(&self, is_box: bool) -> Result<()> {
        let mesh = &self.mesh;
        self.require(
            !is_box || mesh.cells.is_some(),
            "mesh.cells",
            "is required for a box, as in cells = [16, 16]",
        )?;
        let dimension = mesh.cells.as_ref().map_or(2, Vec::len);
        self.require(
            is_box || dimension == 2,
            "mesh.cells",
            "needs 2 entries; `span` extrudes the mesh to 3D",
        )?;
        if let Some(shape) = mesh.shape {
            let message =
                format!("`{shape}` does not fit a generated mesh with {dimension} directions of cells");
            self.require(shape.single().map_or(3, Shape::dimension) == dimension, "mesh.shape", message)?;
        }
        let corners = [("mesh.lower", &mesh.lower, 0.0), ("mesh.upper", &mesh.upper, 1.0)];
        for (key, corner, _) in corners {
            self.check_length(key, corner.as_ref().map_or(0, |corner| corner.given().len()), dimension)?;
        }
        let [lower, upper] =
            corners.map(|(_, corner, default)| corner.as_ref().map_or([default; 3], |corner| corner.point()));
        let ordered = (0..dimension).all(|axis| lower[axis] < upper[axis]);
        let key = if mesh.upper.is_some() { "mesh.upper" } else { "mesh.lower" };
        self.require(ordered, key, "the upper corner must exceed the lower in every direction")?;
        self.require(
            dimension == 2 || mesh.span.is_none(),
            "mesh.span",
            "extrudes a 2D mesh, but this box is 3D",
        )?;
        self.check_dimension(if mesh.span.is_some() { 3 } else { dimension })
    }

    fn validate_physics(&self) -> Result<()> {
        let complete = self.flow.equations == Equations::Euler || self.flow.reynolds.is_some();
        self.require(complete, "flow.reynolds", "is required unless equations = \"euler\"")?;
        self.validate_turbulence()?;
        for (name, boundary) in &self.boundary {
            self.validate_boundary(name, boundary)?;
        }
        if let Some([inner, outer]) = self.motion.as_ref().and_then(|motion| motion.blend) {
            self.require(inner < outer, "motion.blend", "the first radius must be below the second")?;
        }
        Ok(())
    }

    fn validate_turbulence(&self) -> Result<()> {
        if self.flow.is_turbulent() {
            let message = "needs a viscous flow: leave it out, or set equations = \"navier-stokes\"";
            return self.require(self.flow.equations != Equations::Euler, "flow.turbulence", message);
        }
        let message =
            "has no use without a model: leave it out, or set flow.turbulence = \"spalart-allmaras\"";
        self.require(!self.flow.has_own_nu_tilde(), "flow.nu_tilde", message)?;
        let mut settings = self.settings.clone();
        settings
            .fields()
            .iter()
            .try_for_each(|(key, _)| self.require(!key.ends_with(".nu_tilde"), key, message))
    }

    fn validate_boundary(&self, name: &str, boundary: &Boundary) -> Result<()> {
        let refuse = |is_faulty: bool, key: &str, message: &str| {
            self.require(!is_faulty, &format!("boundary.{name}.{key}"), message)
        };
        match boundary {
            Boundary::Wall { temperature, heat_flux: Some(_), .. } => {
                refuse(temperature.is_some(), "heat_flux", "cannot be combined with `temperature`")?;
                refuse(
                    self.flow.equations == Equations::Euler,
                    "heat_flux",
                    "the Euler equations conduct no heat",
                )
            }
            Boundary::Inflow {
                total_pressure,
                total_temperature,
                direction,
                velocity,
                mass_flow,
                temperature,
                ..
            } => {
                let has_velocity = !velocity.is_implied();
                let floats = has_velocity || mass_flow.is_some();
                refuse(
                    has_velocity && mass_flow.is_some(),
                    "mass_flow",
                    "cannot be combined with `velocity`",
                )?;
                refuse(
                    has_velocity && !direction.is_implied(),
                    "direction",
                    "cannot be combined with `velocity`",
                )?;
                let message = "cannot be combined with `velocity` or `mass_flow`, which take a `temperature`";
                refuse(floats && total_pressure.is_some(), "total_pressure", message)?;
                refuse(floats && total_temperature.is_some(), "total_temperature", message)?;
                let message = "needs a `velocity` or a `mass_flow`; without them, give `total_temperature`";
                refuse(!floats && temperature.is_some(), "temperature", message)?;
                let is_zero =
                    direction.components.iter().all(|component| component.as_constant() == Some(0.0));
                refuse(is_zero && !direction.is_implied(), "direction", "must not be zero")
            }
            _ => Ok(()),
        }
    }

    fn validate_solver(&self) -> Result<()> {
        let (space, time) = (&self.space, &self.time);
        let spare = MAX_QUADRATURE_ORDER - space.order;
        let message = format!("must be at most {spare} at order {}", space.order);
        self.require(space.extra_points <= spare, "space.extra_points", message)?;
        let is_steady = time.scheme == Scheme::Steady;
        let is_explicit = time.scheme == Scheme::Explicit;
        let message = "is required unless scheme = \"steady\" or \"explicit\"";
        self.require(is_steady || is_explicit || time.step.is_some(), "time.step", message)?;
        self.require(is_steady || time.end.is_some(), "time.end", "is required unless scheme = \"steady\"")?;
        if is_explicit {
            let message =
                "must be \"dg\" with the explicit scheme, since HDG's traces have no time derivative";
            self.require(space.method.is_none_or(|method| method == Method::Dg), "space.method", message)?;
            let message = "has no use with the explicit scheme, whose step is set by stability: leave it out";
            self.require(time.tolerance.is_none(), "time.tolerance", message)?;
        }
        if let (Some(step), Some(end)) = (time.step, time.end) {
            self.require(end + step > end, "time.step", "is too small to advance the time")?;
        }
        let levels = self.linear.multigrid.levels.as_deref().unwrap_or_default();
        for (index, level) in levels.iter().enumerate() {
            let key = |name| format!("linear.multigrid.levels[{index}].{name}");
            match levels[..index].last() {
                None => self.require(
                    level.order == space.order,
                    &key("order"),
                    format_args!("the first level must have space.order, which is {}", space.order),
                ),
                Some(finer) => self.require(
                    level.order < finer.order,
                    &key("order"),
                    format_args!("must be below the order of the level before, which is {}", finer.order),
                ),
            }?;
        }
        Ok(())
    }

    /// Checks the case against a mesh's dimension and the names of its boundaries that are not periodic, and
    /// returns their conditions in the same order.
    pub(crate) fn check_mesh(&self, dimension: usize, boundaries: &[String]) -> Result<Vec<&Boundary>> {
        self.check_dimension(dimension)?;
        let missing =
            || boundaries.iter().filter(|&name| !self.boundary.contains_key(name)).map(String::as_str);
        let listing = format!("the mesh's boundaries that are not periodic: {}", text::list(boundaries));
        if let Some(surplus) = self.boundary.keys().find(|name| !boundaries.contains(name)) {
            let guess =
                text::closest(surplus, missing()).map(|name| format!("did you mean `{name}`? Among "));
            let error = self.error_at(&format!("boundary.{surplus}"), "the mesh has no such boundary");
            return Err(error.with_help(guess.unwrap_or_default() + &listing));
        }
        if let Some(first) = missing().next() {
            let header = if first.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
                first.into()
            } else {
                toml::Value::from(first).to_string()
            };
            let error =
                self.error_at("boundary", format!("no condition is given for {}", text::list(missing())));
            return Err(error
                .with_help(format!("add a section such as [boundary.{header}] with its `kind`; {listing}")));
        }
        Ok(boundaries.iter().map(|name| &self.boundary[name]).collect())
    }

    fn check_dimension(&self, dimension: usize) -> Result<()> {
        let flat = dimension == 2 && self.mesh.periodic.contains(&Axis::Z);
        self.require(!flat, "mesh.periodic", "a 2D mesh has no direction `z`")?;
        for (key, field) in self.settings.clone().fields() {
            if let Field::Vector(vector) | Field::Stream(vector) = field {
                self.check_length(&key, vector.given().len(), dimension)?;
            }
        }
        if let Some(motion) = &self.motion {
            self.check_length("motion.pivot", motion.pivot.given().len(), dimension)?;
        }
        self.check_length("flow.moment_centre", self.flow.moment_centre.given().len(), dimension)?;
        self.output.probes.iter().enumerate().try_for_each(|(index, probe)| {
            self.check_length(&format!("output.probes[{index}]"), probe.given().len(), dimension)
        })
    }

    fn check_length(&self, key: &str, given: usize, dimension: usize) -> Result<()> {
        let message = format_args!("has {given} components, but the mesh is {dimension}D");
        (self.require(given == 0 || given == dimension, key, message))
            .map_err(|error| error.or_help((given > dimension).then(|| SPLIT_BY_COMMA.into())))
    }
}
