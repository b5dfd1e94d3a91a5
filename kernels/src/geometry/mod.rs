//! Where the elements of a batch are, what lies beyond their faces, and what is given at their points.

mod batch;
mod metric;
mod placement;
mod records;
mod resolution;
mod surface;

pub(crate) use batch::Face;
pub use batch::{Batch, Beyond, Shift, Sizes};
pub(crate) use metric::SideMetric;
pub use placement::{Cell, MassWeight};
pub use records::{Geometry, SurfaceGeometry};
pub(crate) use records::{Record, SideRecord, SurfaceRecord, record_at, records_at};
pub(crate) use resolution::{ResolutionRecord, equivalent_box};
pub use surface::{FaceCell, Surface};
