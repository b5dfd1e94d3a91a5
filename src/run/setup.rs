//! From a case to this rank's part of the mesh, refusing early what cannot run.

use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use rayon::prelude::*;
use schurflow_kernels::lagrange::Lagrange;
use schurflow_kernels::quadrature::Rule;
use schurflow_runtime::{Placement, Runtime, Settings, World};

use super::distribute::Distributor;
use super::progress::Progress;
use super::review::review;
use super::{Options, start};
use crate::case::Flow;
use crate::linear::SET_UP;
use crate::mesh::{Element, MeshArrays, Part};
use crate::output::field::{FieldLayout, per_shape};
use crate::output::monitors::probes::Probes;
use crate::output::{owned, phases, team};
use crate::solver::{Plan, faster_explicit_step};
use crate::text::rounded;
use crate::{Case, Error, Result};

/// A case that fits its mesh and the machine. It displays as a description of the run.
pub(crate) struct Setup {
    pub plan: Plan,
    pub part: Part,
    pub runtime: Rc<Runtime>,
    /// The free stream and the size of the mesh, for the user to hold against what was meant.
    overview: String,
    /// The explicit scheme's step, if that would be faster than the case's own.
    explicit_step: Option<f64>,
}

impl Setup {
    /// Collective.
    pub fn new(world: &World, case: &Case, options: &Options) -> Result<Self> {
        let runtime = start_runtime(world, case, options)?;
        let threads = runtime.threads();
        Self::on(runtime, threads, case, None)
    }

    /// Collective. The memory is forecast for `threads` on this rank. The whole mesh is gone by the time it returns.
    pub(super) fn on(
        runtime: Runtime,
        threads: usize,
        case: &Case,
        arrays: Option<&MeshArrays>,
    ) -> Result<Self> {
        let world = runtime.world();
        let (plan, part, scales) = runtime.parallel(SET_UP, || -> Result<_> {
            let mesh = Distributor::open(world, case, arrays)?;
            let plan = Plan::choose(case, &mesh.census, world, threads)?;
            team::agree(world, plan.check_memory())?;
            let part = mesh.distribute(plan.patch_size())?;
            let scales = review(world, case, &part)?;
            Ok((plan, part, scales))
        })?;
        let overview = format!("flow      {}\nsize      {}", describe(&case.flow), scales.describe());
        Ok(Self {
            plan: plan.refined(case, &part, world)?,
            explicit_step: faster_explicit_step(world, case, &part),
            part,
            overview,
            runtime: Rc::new(runtime),
        })
    }
}

fn describe(flow: &Flow) -> String {
    let reynolds = match flow.reynolds {
        Some(reynolds) if flow.free_stream_viscosity() > 0.0 => format!("Reynolds {}", rounded(reynolds, 6)),
        _ => "inviscid".into(),
    };
    format!(
        "Mach {}, {reynolds}, reference length {}, angle of attack {}°, p_inf {}",
        rounded(flow.mach, 6),
        rounded(flow.reference_length, 6),
        rounded(flow.angle_of_attack, 6),
        rounded(flow.free_stream_pressure(), 6)
    )
}

impl fmt::Display for Setup {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { plan, part, overview, explicit_step, .. } = self;
        writeln!(out, "{overview}")?;
        writeln!(out, "mesh      {} elements in {}D", part.total_elements, part.dimension)?;
        writeln!(out, "unknowns  {}", plan.unknowns())?;
        writeln!(out, "solver    {plan}")?;
        if let Some(step) = explicit_step {
            writeln!(
                out,
                "hint      time.scheme = \"explicit\" should be faster: its stable step is about {step:.1e}"
            )?;
        }
        write!(out, "memory    about {}", phases::bytes(plan.memory_forecast()))
    }
}

/// Collective. Makes the checks that a run would, without building a solver or writing a file.
pub(crate) fn check(world: &World, case: &Case, options: &Options) -> Result<Setup> {
    // The threads asked for may be those of a larger machine, so they are only planned.
    let placement = Placement::of_job(world, &runtime_settings(case, options)).map_err(Error::from);
    let threads = team::agree(world, placement)?.threads_of(world.rank()).expect("a rank is on its own node");
    let setup = Setup::on(start_runtime(world, case, &Options::default())?, threads, case, None)?;
    Probes::at_rest(&setup.runtime, case, &setup.part)?;
    team::agree(world, setup.runtime.parallel(SET_UP, || check_initial_state(case, &setup.part)))?;
    Progress::new(world.rank() == 0, false).warn(&team::new_warnings(world, &setup.part.warnings));
    Ok(setup)
}

fn check_initial_state(case: &Case, part: &Part) -> Result<()> {
    if start::initial_checkpoint(case, part.dimension)?.is_some() {
        return Ok(());
    }
    let maps = per_shape(part.shapes.iter().copied(), |shape| {
        let points = Rule::new(shape, 2 * case.space.order).points;
        points.into_iter().map(|point| Lagrange::at(shape, part.order, point)).collect::<Vec<_>>()
    });
    let layout = FieldLayout::of(case, part);
    let is_sound = |element: &Element| {
        let mut points = maps[&element.shape].iter().map(|map| map.position(&element.nodes));
        points.try_for_each(|point| start::from_formulas(case, &layout, point).map(drop))
    };
    owned(part).par_iter().map(is_sound).find_first(Result::is_err).unwrap_or(Ok(()))
}

/// Collective. Starts the workers that a case and the options ask for.
pub(super) fn start_runtime(world: &World, case: &Case, options: &Options) -> Result<Runtime> {
    team::agree(world, Runtime::new(world.clone(), &runtime_settings(case, options)).map_err(Error::from))
}

fn runtime_settings(case: &Case, options: &Options) -> Settings {
    let mut settings = Settings::default();
    settings.threads = options.threads;
    settings.trace = options.trace.is_some();
    settings.latency = Duration::from_secs_f64(case.runtime.latency);
    settings.executor = case.runtime.executor.into();
    settings.communication_thread = case.runtime.communication_thread;
    settings.pin = case.runtime.pin.into();
    settings.memory = case.runtime.memory.into();
    settings
}
