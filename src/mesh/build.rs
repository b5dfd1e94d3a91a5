//! Builds the mesh that a case's `[mesh]` section asks for.

use std::path::Path;

use schurflow_kernels::shape::Shape;

use super::connect::Draft;
use super::extrude::extrusion;
use super::generate::Recipe;
use super::{Census, MOST, Mesh, MeshArrays, read};
use crate::case::{Axis, MeshSettings};
use crate::error::{Error, Result};

/// A mesh whose size is known before it is built. A file has been read, but nothing has been generated.
pub(crate) struct Source<'a> {
    settings: &'a MeshSettings,
    /// What messages call a mesh that the user made; a generated one has no name.
    pub name: Option<String>,
    content: Content,
    census: Census,
}

enum Content {
    Read(Box<Draft>),
    Recipe(Recipe),
}

impl<'a> Source<'a> {
    /// `viscosity` is the free stream's, which sets the height of a boundary layer's cells.
    pub fn open(settings: &'a MeshSettings, viscosity: f64) -> Result<Self> {
        let content = match &settings.file {
            Some(path) => Content::Read(Box::new(read::file(path)?)),
            None => Content::Recipe(Recipe::new(settings, viscosity)?),
        };
        Self::new(settings, settings.file.as_ref().map(|path| path.display().to_string()), content)
    }

    /// Of the settings, only those apply that would to a file.
    pub fn of_arrays(settings: &'a MeshSettings, arrays: &MeshArrays) -> Result<Self> {
        const NAME: &str = "the mesh's arrays";
        let draft = arrays.draft().map_err(|error| error.at(NAME))?;
        Self::new(settings, Some(NAME.into()), Content::Read(Box::new(draft)))
    }

    fn new(settings: &'a MeshSettings, name: Option<String>, content: Content) -> Result<Self> {
        let flat = match &content {
            Content::Read(draft) => Census::of(draft.cells.order, &draft.cells.shapes),
            Content::Recipe(recipe) => recipe.census(),
        };
        Ok(Self { settings, name, content, census: with_span(flat, settings)? })
    }

    /// The size of the mesh that [`Self::build`] makes.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// `conditioned` names the groups of faces for which the case has a boundary condition.
    pub fn build(self, conditioned: impl IntoIterator<Item = &'a String>) -> Result<Mesh> {
        let Self { settings, name, content, census } = self;
        refuse_excess(&census)?;
        let mut draft = match content {
            Content::Read(draft) => *draft,
            Content::Recipe(recipe) => recipe.draft(),
        };
        draft.scale(settings.scale);
        // A span is periodic whether or not the case says so.
        let axes = settings.periodic.iter().filter(|&&axis| axis != Axis::Z || settings.span.is_none());
        let axes: Vec<usize> = axes.map(|&axis| axis as usize).collect();
        let conditioned: Vec<&str> = conditioned.into_iter().map(String::as_str).collect();
        let mesh = draft.connect(&axes, &conditioned).map_err(|error| match name {
            Some(name) => error.at(name),
            None if settings.distortion > 0.0 => error.with_help("lower mesh.distortion"),
            None if settings.ordinates.is_some() => error
                .with_help("check the ordinates there for a slip, or raise mesh.cells or mesh.refinement"),
            None => error.with_help("raise mesh.cells or mesh.refinement, and check mesh.scale"),
        })?;
        Ok(match settings.span {
            Some(span) => mesh.extruded(span * settings.scale, settings.span_cells.unwrap_or(1)),
            None => mesh,
        })
    }
}

impl Mesh {
    /// Reads a Gmsh or SU2 file.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        read::file(path)?.connect(&[], &[]).map_err(|error| error.at(path.display()))
    }
}

fn with_span(flat: Census, settings: &MeshSettings) -> Result<Census> {
    if settings.span.is_none() {
        return Ok(flat);
    }
    if flat.dimension == 3 {
        return Err(
            Error::input("mesh.span extrudes a 2D mesh, but this one is 3D").with_help("remove mesh.span")
        );
    }
    let layers = settings.span_cells.unwrap_or(1);
    let column = |&(shape, count): &(Shape, usize)| (extrusion(shape), count.saturating_mul(layers));
    let mut elements: Vec<_> = flat.elements.iter().map(column).collect();
    elements.sort_unstable();
    Ok(Census { dimension: 3, elements, ..flat })
}

fn refuse_excess(census: &Census) -> Result<()> {
    if census.total() > MOST || census.nodes() > MOST as f64 {
        let elements = census.total();
        let gibibytes = census.bytes() / f64::from(1 << 30);
        return Err(Error::input(format!(
            "a mesh of {elements} elements is too large: it alone needs {gibibytes:.0} GiB of memory on the first rank"
        ))
        .with_help("lower mesh.cells, mesh.refinement or mesh.span_cells"));
    }
    Ok(())
}
