//! The rules among the keys of `[mesh]`.

use schurflow_kernels::shape::Shape;

use crate::case::{Equations, Generator, Grading};
use crate::{Case, Result};

impl Case {
    /// A case may leave its mesh out only where a program gives one.
    pub(crate) fn require_mesh(&self) -> Result<()> {
        let is_given = self.mesh.file.is_some() || self.mesh.generator.is_some();
        self.require(is_given, "mesh", "needs a `file` or a `generator`")
    }

    pub(super) fn validate_mesh(&self) -> Result<()> {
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
        let is_viscous = self.flow.equations != Equations::Euler;
        self.require(is_viscous || mesh.y_plus.is_none(), "mesh.y_plus", "needs a viscous flow")?;
        if let Some(profile) = &mesh.profile {
            self.require(mesh.ordinates.is_none(), "mesh.profile", "cannot be combined with mesh.ordinates")?;
            let is_four_digits = profile.len() == 4 && profile.bytes().all(|digit| digit.is_ascii_digit());
            self.require(
                is_four_digits,
                "mesh.profile",
                "must be four digits, such as \"0012\" or \"2412\"",
            )?;
            self.require(!profile.ends_with("00"), "mesh.profile", "its last two digits give no thickness")?;
            let is_camber_placed = !matches!(profile.as_bytes(), [b'1'..=b'9', b'0', ..]);
            self.require(
                is_camber_placed,
                "mesh.profile",
                "its second digit, the camber's position, must be above 0",
            )?;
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
        let is_ordered = (0..dimension).all(|axis| lower[axis] < upper[axis]);
        let key = if mesh.upper.is_some() { "mesh.upper" } else { "mesh.lower" };
        self.require(is_ordered, key, "the upper corner must exceed the lower in every direction")?;
        self.require(
            dimension == 2 || mesh.span.is_none(),
            "mesh.span",
            "extrudes a 2D mesh, but this box is 3D",
        )?;
        self.check_dimension(if mesh.span.is_some() { 3 } else { dimension })
    }
}
