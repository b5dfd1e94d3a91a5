//! The state that a launch begins from: formulas, another run's checkpoint, or this run's own.

use std::sync::OnceLock;

use rayon::prelude::*;
use schurflow_kernels::shape::Point;
use schurflow_runtime::{Runtime, World};

use crate::case::Scheme;
use crate::linear::SET_UP;
use crate::mesh::{Bounds, Element, Part};
use crate::output::checkpoint::{Checkpoint, Record};
use crate::output::field::gas::Primitive;
use crate::output::field::sampler::Sampler;
use crate::output::field::{Field, FieldLayout, Placement};
use crate::output::ledger::{Ledger, Regime};
use crate::output::{owned, team};
use crate::solver::Solver;
use crate::{Case, Error, Result};

/// How far outside an old mesh, in its element sizes, a point still takes the old flow.
const REACH: f64 = 0.5;

/// The most boxes with which a rank asks for an old flow. One box round a part that rings a body would take in the
/// whole mesh.
const MOST_REGIONS: usize = 64;

/// The state that the `[initial]` formulas give at a point, or what is wrong with them there.
pub(super) fn from_formulas(case: &Case, layout: &FieldLayout, point: Point) -> Result<Vec<f64>> {
    let initial = &case.initial;
    let state = Primitive {
        density: initial.density.eval(point, 0.0),
        velocity: initial.velocity.eval(point, 0.0),
        pressure: initial.pressure.eval(point, 0.0),
    };
    let positive = |value: f64| value > 0.0 && value.is_finite();
    let nu_tilde = case.initial_nu_tilde(point);
    let (key, value, rule) = if !positive(state.density) {
        ("initial.density", state.density, "positive")
    } else if !positive(state.pressure) {
        ("initial.pressure", state.pressure, "positive")
    } else if !nu_tilde.is_finite() {
        ("initial.nu_tilde", nu_tilde, "finite")
    } else if let Some(&component) = state.velocity.iter().find(|component| !component.is_finite()) {
        ("initial.velocity", component, "finite")
    } else {
        return Ok(layout.conserved(state, nu_tilde));
    };
    let place = &point.map(|coordinate| coordinate as f32)[..layout.dimension];
    Err(case
        .error_at(key, format!("is {:?} at {place:?}", value as f32))
        .with_help(format!("it must be {rule} all over the mesh")))
}

/// Opens `initial.checkpoint`, if the case has one.
pub(super) fn initial_checkpoint(case: &Case, dimension: usize) -> Result<Option<Checkpoint>> {
    let Some(path) = &case.initial.checkpoint else { return Ok(None) };
    let checkpoint =
        Checkpoint::open(path).map_err(|error| case.error_at("initial.checkpoint", error.message()))?;
    if checkpoint.header.layout.dimension > dimension {
        return Err(case.error_at("initial.checkpoint", "holds a 3D flow, which cannot start a 2D run"));
    }
    Ok(Some(checkpoint))
}

/// Collective. Gives the solver the state of a new run.
pub(super) fn afresh(world: &World, case: &Case, part: &Part, solver: &mut Solver) -> Result<Ledger> {
    let layout = FieldLayout::of(case, part);
    let old = old_flow(solver.runtime(), case, part)?;
    if old.as_ref().is_some_and(|old| team::sum(world, old.cells.len() as f64) == 0.0) {
        return Err(case.error_at("initial.checkpoint", "its mesh and this one do not overlap"));
    }
    let elements = old.as_ref().map(Field::elements).unwrap_or_default();
    let sampler = old.as_ref().map(|old| (old.layout, Sampler::new(old, &elements)));
    let inherited = |point: Point| {
        let (old, sampler) = sampler.as_ref()?;
        let state = sampler.at(flatten(point, old.dimension), REACH)?;
        Some(convert_state(old, &state, &layout, case.initial_nu_tilde(point)))
    };
    let fault = OnceLock::new();
    let nothing = || vec![0.0; layout.variables];
    let prescribed = |point: Point| {
        // Placing an error in the case file is slow, so only the first is worked out.
        if fault.get().is_some() {
            return nothing();
        }
        from_formulas(case, &layout, point).unwrap_or_else(|error| {
            _ = fault.set(error);
            nothing()
        })
    };
    let projected = solver.project(0.0, |point| inherited(point).unwrap_or_else(|| prescribed(point)));
    team::agree(world, fault.into_inner().map_or(Ok(()), Err))?;
    projected?;
    let regime = match case.time.scheme {
        Scheme::Steady => Regime::Steady,
        _ if case.initial.steady => Regime::SteadyStart,
        _ => Regime::Unsteady,
    };
    Ok(Ledger { regime, ..Ledger::default() })
}

/// A state of another run in this one's variables. A laminar one takes the given `ν̃`.
fn convert_state(old: &FieldLayout, state: &[f64], new: &FieldLayout, nu_tilde: f64) -> Vec<f64> {
    let mut gas = old.primitive(state);
    // Another Mach number has another free-stream pressure; the pressure coefficient carries over.
    gas.pressure += new.gas.free_pressure() - old.gas.free_pressure();
    let mut converted = new.conserved(gas, nu_tilde);
    new.inherit_additions(&mut converted, old, state);
    converted
}

/// A cell's coefficients in a layout that may have gained or lost the artificial viscosity, which soon settles.
fn convert_coefficients(old: &FieldLayout, coefficients: &[f64], new: &FieldLayout) -> Vec<f64> {
    let mode = |old_mode: &[f64]| {
        let mut mode = old_mode[..old.gas_variables()].to_vec();
        mode.resize(new.variables, 0.0);
        new.inherit_additions(&mut mode, old, old_mode);
        mode
    };
    coefficients.chunks_exact(old.variables).flat_map(mode).collect()
}

/// Collective. The cells of `initial.checkpoint` that lie near this rank's elements.
fn old_flow(runtime: &Runtime, case: &Case, part: &Part) -> Result<Option<Field>> {
    let Some(checkpoint) = team::agree(runtime.world(), initial_checkpoint(case, part.dimension))? else {
        return Ok(None);
    };
    let dimension = checkpoint.header.layout.dimension;
    let placement = Placement::at(case, 0.0);
    let region = |elements: &[Element]| {
        let nodes = elements.iter().flat_map(|element| placement.nodes(element));
        Bounds::of(nodes.map(|node| flatten(node, dimension))).grown(0.05)
    };
    // Elements that are neighbours in a part's list are near in space.
    let groups = owned(part).chunks(owned(part).len().div_ceil(MOST_REGIONS).max(1));
    checkpoint.field_near(runtime, &groups.map(region).collect::<Vec<_>>(), REACH).map(Some)
}

/// Drops z in 2D, where the flow is the same at every z.
pub(super) fn flatten([x, y, z]: Point, dimension: usize) -> Point {
    [x, y, if dimension == 2 { 0.0 } else { z }]
}

/// The checkpoint that `--resume` continues from.
pub(super) fn own_checkpoint(case: &Case) -> Result<Checkpoint> {
    let folder = &case.output.directory;
    Checkpoint::newest_in(folder)?.ok_or_else(|| {
        Error::input(format!("there is no checkpoint to resume from in {}", folder.display()))
            .with_help("name the run's folder with --output, or leave out --resume to start afresh")
    })
}

/// Collective. Gives the solver the state that an earlier launch left, of which a rank reads its own elements only.
/// Returns that launch's ledger, and the sums behind its mean fields by element.
pub(super) fn resume(
    world: &World,
    case: &Case,
    part: &Part,
    solver: &mut Solver,
    from: &Checkpoint,
) -> Result<(Ledger, Vec<Vec<f64>>)> {
    let path = &from.path;
    let refuse = |what: &str| {
        Error::input(format!("cannot resume from {}: it was written with another {what}", path.display()))
            .with_help("restore that setting, or start a new run from this flow with initial.checkpoint")
    };
    let stored = from.header.layout;
    let wanted = FieldLayout::of(case, part);
    let ledger = from.header.run.clone();
    let mesh = |layout: FieldLayout, elements: usize| (layout.dimension, layout.geometry_order, elements);
    let differences = [
        ("mesh", mesh(stored, from.header.elements) != mesh(wanted, part.total_elements)),
        ("flow.turbulence", stored.additions.turbulence != wanted.additions.turbulence),
        ("space.order", stored.order != wanted.order),
        ("flow.mach or flow.gamma", stored.gas != wanted.gas),
        ("kind of time.scheme", (ledger.regime == Regime::Steady) != (case.time.scheme == Scheme::Steady)),
    ];
    if let Some((what, _)) = differences.into_iter().find(|&(_, differs)| differs) {
        return Err(refuse(what));
    }
    let placement = Placement::at(case, ledger.time);
    let read = |element: &Element| {
        let Record { cell, sums } = from.record(element.id)?;
        if cell.shape != element.shape {
            return Err(refuse("mesh"));
        }
        if !cell.has_nodes(&placement.nodes(element).collect::<Vec<_>>()) {
            return Err(refuse("mesh or motion"));
        }
        Ok((convert_coefficients(&stored, &cell.state, &wanted), sums))
    };
    let records: Vec<_> = solver.runtime().parallel(SET_UP, || owned(part).par_iter().map(read).collect());
    let (state, sums) = team::agree(world, records.into_iter().collect())?;
    solver.set_state(ledger.time, &state)?;
    let is_adaptive = case.time.tolerance.is_some();
    if let Some(size) = ledger.next_step
        && size > 0.0
        && is_adaptive
    {
        solver.set_next_step(size);
    }
    Ok((ledger, sums))
}
