//! The first rank alone reads or generates the whole mesh, and sends each rank its part.

use schurflow_runtime::World;

use crate::mesh::{Census, Division, Excerpt, Mesh, MeshArrays, Part, Source};
use crate::output::team;
use crate::warnings::Warning;
use crate::{Case, Result};

/// A mesh whose size every rank knows. Its loops are rayon's, so it belongs inside `Runtime::parallel`.
pub(super) struct Distributor<'a> {
    world: &'a World,
    case: &'a Case,
    /// On the first rank.
    source: Option<Source<'a>>,
    pub census: Census,
}

impl<'a> Distributor<'a> {
    /// Collective. The first rank's arrays, if it has any, take the place of the case's file or generator.
    pub fn open(world: &'a World, case: &'a Case, arrays: Option<&MeshArrays>) -> Result<Self> {
        let mut source = None;
        let census = team::on_root(world, || {
            let opened = match arrays {
                Some(arrays) => Source::of_arrays(&case.mesh, arrays),
                None => case
                    .require_mesh()
                    .and_then(|()| Source::open(&case.mesh, case.flow.free_stream_viscosity())),
            };
            Ok(source.insert(opened?).census().clone())
        })?;
        Ok(Self { world, case, source, census })
    }

    /// Collective. The whole mesh is gone before any part is laid out.
    pub fn distribute(self, patch_size: usize) -> Result<Part> {
        let Self { world, case, source, .. } = self;
        let built = team::agree(world, source.map(|source| build(case, source)).transpose())?;
        let (mesh, warnings) = built.unzip();
        let excerpt = scatter(world, mesh)?;
        let division = Division {
            rank: world.rank(),
            ranks: world.size(),
            patch_size,
            subdomains: case.linear.subdomains,
        };
        let part = team::agree(world, excerpt.into_part(division))?;
        for warning in warnings.into_iter().flatten() {
            part.warnings.raise(&warning.kind, || warning.text);
        }
        Ok(part)
    }
}

/// The whole mesh, held against the case, and what is suspicious about it.
fn build(case: &Case, source: Source) -> Result<(Mesh, Vec<Warning>)> {
    let name = source.name.clone();
    let mesh = source.build(case.boundary.keys())?;
    let warnings = name.map_or(Ok(Vec::new()), |name| mesh.review(case, &name))?;
    case.check_mesh(mesh.dimension(), mesh.boundaries())?;
    Ok((mesh, warnings))
}

/// Collective. Only the first rank has the mesh, and it cuts out one excerpt at a time.
fn scatter(world: &World, mesh: Option<Mesh>) -> Result<Excerpt> {
    let partitioned =
        team::agree(world, mesh.as_ref().map(|mesh| mesh.partitioned(world.size())).transpose())?;
    let bytes = world.scatter(0, |rank| match &partitioned {
        Some(partitioned) if rank > 0 => partitioned.excerpt(rank).to_bytes(),
        _ => Vec::new(),
    });
    Ok(partitioned.map_or_else(|| Excerpt::from_bytes(&bytes), |partitioned| partitioned.excerpt(0)))
}
