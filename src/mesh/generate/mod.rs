//! The built-in meshes.

mod block;
mod cylinder;
mod filling;
mod four_digit;
mod grid;
mod naca;
mod plate;
mod section;
mod spline;
mod tabulated;

use schurflow_kernels::shape::Shape;

pub(super) use self::block::Block;
use self::cylinder::Cylinder;
pub(crate) use self::filling::Filling;
use self::four_digit::FourDigit;
#[cfg(test)]
pub(super) use self::grid::Grid;
use self::naca::Naca;
use self::plate::Plate;
use self::section::Section;
use self::tabulated::Tabulated;
use super::connect::Draft;
use super::{Census, read};
use crate::case::{CellShape, Generator, Grading, MeshSettings};
use crate::error::{Error, Result};

/// The distance of the far field by default, in diameters or chords.
const FARFIELD: f64 = 100.0;

/// The geometric order of a body's mesh by default.
const ORDER: usize = 4;

/// A generator with its defaults filled in.
pub(super) enum Recipe {
    Block(Block),
    Cylinder(Cylinder),
    Naca(Naca),
    Plate(Plate),
}

/// The settings that the meshes around bodies share.
struct Surroundings {
    shape: Shape,
    order: usize,
    farfield: f64,
    cells: Option<[usize; 2]>,
    refinement: f64,
}

impl Recipe {
    /// `viscosity` is the free stream's, which is 0 in inviscid flow.
    pub fn new(settings: &MeshSettings, viscosity: f64) -> Result<Self> {
        let given = settings.cells.as_deref().unwrap_or_default();
        let cells = std::array::from_fn(|axis| given.get(axis).map_or(1, |&count| count.max(1)));
        let boxed = if given.len() == 3 { Shape::Hex } else { Shape::Quad };
        let surroundings = |usual| {
            let farfield = settings.farfield.unwrap_or(FARFIELD);
            if !(1.0..=1e6).contains(&farfield) {
                return Err(Error::input(format!("mesh.farfield must be from 1 to 1000000, not {farfield}"))
                    .with_help("give it in diameters or chords; mesh.scale changes the unit of length"));
            }
            Ok(Surroundings {
                shape: settings.shape.and_then(CellShape::single).unwrap_or(usual),
                order: settings.geometry_order.unwrap_or(ORDER),
                farfield,
                cells: (!given.is_empty()).then_some([cells[0], cells[1]]),
                refinement: settings.refinement.unwrap_or(1.0),
            })
        };
        match settings.generator {
            Some(Generator::Cylinder) => Ok(Self::Cylinder(Cylinder::new(surroundings(Shape::Quad)?))),
            Some(Generator::Naca) => {
                let spacing = settings.y_plus.map(|y_plus| wall_spacing(y_plus, settings.scale / viscosity));
                Ok(Self::Naca(Naca::new(surroundings(Shape::Triangle)?, section(settings)?, spacing)))
            }
            Some(Generator::Plate) => {
                let spacing =
                    wall_spacing(settings.y_plus.unwrap_or(plate::Y_PLUS), settings.scale / viscosity);
                Ok(Self::Plate(Plate::new(surroundings(Shape::Quad)?, spacing)))
            }
            Some(Generator::Box) | None => Ok(Self::Block(Block {
                filling: settings.shape.map_or(boxed.into(), Filling::from),
                cells,
                lower: settings.lower.as_ref().map_or([0.0; 3], |corner| corner.point()),
                upper: settings.upper.as_ref().map_or([1.0; 3], |corner| corner.point()),
                distortion: settings.distortion,
                lobatto: settings.grading == Grading::Lobatto,
            })),
        }
    }

    pub fn census(&self) -> Census {
        let (filling, order, cells) = match self {
            Self::Block(block) => (block.filling, 1, block.cells),
            Self::Cylinder(Cylinder { grid, .. })
            | Self::Naca(Naca { grid, .. })
            | Self::Plate(Plate { grid, .. }) => {
                (grid.shape.into(), grid.order, [grid.columns, grid.rows, 1])
            }
        };
        Census { dimension: filling.dimension(), order, elements: filling.count(cells) }
    }

    pub fn draft(&self) -> Draft {
        match self {
            Self::Block(block) => block.draft(),
            Self::Cylinder(cylinder) => cylinder.draft(),
            Self::Naca(naca) => naca.draft(),
            Self::Plate(plate) => plate.draft(),
        }
    }
}

impl Surroundings {
    /// Cells around the body and away from it: those that the case gives or else `default`, refined.
    fn counts(&self, default: [f64; 2]) -> [f64; 2] {
        self.cells
            .map_or(default, |cells| cells.map(|count| count as f64))
            .map(|count| count * self.refinement)
    }
}

fn section(settings: &MeshSettings) -> Result<Box<dyn Section>> {
    Ok(match &settings.ordinates {
        Some(path) => {
            Box::new(Tabulated::new(read::outline(path)?).map_err(|error| error.at(path.display()))?)
        }
        None => Box::new(FourDigit::new(settings.profile.as_deref().unwrap_or("0012"))?),
    })
}

/// A count of cells, of which a mesh needs at least `fewest`.
fn whole(count: f64, fewest: usize) -> usize {
    (count.round().min(1e15) as usize).max(fewest)
}

/// Grows from 0 to `length` as `fraction` goes from 0 to 1: evenly up to about `scale`, then geometrically.
/// A `bias` above 0 raises the rate of growth at the far end, to spend more cells near the start.
fn stretch(fraction: f64, scale: f64, length: f64, bias: f64) -> f64 {
    scale * (((1.0 - bias) * fraction + bias * fraction.powi(4)) * (length / scale).ln_1p()).exp_m1()
}

/// The height of a cell at the trailing edge that is `y_plus` wall units high, in chords.
fn wall_spacing(y_plus: f64, reynolds: f64) -> f64 {
    // A flat plate's skin friction: Blasius's, or Prandtl's one-seventh power law once that is higher.
    let friction = (0.664 / reynolds.sqrt()).max(0.027 / reynolds.powf(1.0 / 7.0));
    y_plus / (reynolds * (friction / 2.0).sqrt())
}

/// The `scale` of [`stretch`] at which the first of `rows` has a height; or the usual
/// scale, if that makes it lower still.
fn scale_for(height: f64, rows: usize, reach: f64, (usual, bias): (f64, f64)) -> f64 {
    let mut low = f64::MIN_POSITIVE.sqrt();
    let mut high = usual;
    for _ in 0..60 {
        let middle = (low * high).sqrt();
        if stretch(1.0 / rows as f64, middle, reach, bias) < height {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}
