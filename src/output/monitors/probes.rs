//! The state at fixed points in space.

use rayon::prelude::*;
use schurflow_kernels::basis::Basis;
use schurflow_kernels::shape::Point;
use schurflow_runtime::Runtime;

use crate::mesh::{Bounds, Element, Locator, Part, Tree, length};
use crate::output::disk::table::Row;
use crate::output::field::{FieldLayout, Placement, per_shape};
use crate::output::summary::Probe;
use crate::output::{owned, team};
use crate::solver::Solver;
use crate::{Case, Result};

/// A point given on a curved wall may miss the mesh by this fraction of an element's size.
const REACH: f64 = 0.01;

/// No valid element bulges past the box of its nodes by this fraction of its size.
const BULGE: f64 = 0.5;

/// Where each probe lies in the mesh as it stands.
pub(crate) struct Probes {
    layout: FieldLayout,
    points: Vec<Point>,
    /// On the one rank that holds a probe: its element's position in the part, and the values of the modes there.
    holders: Vec<Option<(usize, Vec<f64>)>>,
    /// Whether any rank holds it.
    found: Vec<bool>,
}

/// The point of a rank's elements that is nearest to a probe.
#[derive(Clone, Copy)]
struct Foot {
    element: usize,
    reference: Point,
    gap: f64,
}

impl Probes {
    /// Collective. Locates a case's probes once and for all, unless the mesh moves.
    pub fn at_rest(runtime: &Runtime, case: &Case, part: &Part) -> Result<Option<Self>> {
        if case.motion.is_some() {
            return Ok(None);
        }
        let probes = Self::of_case(runtime, case, part, 0.0);
        match probes.found.iter().position(|found| !found) {
            None => Ok(Some(probes)),
            Some(lost) => Err(case
                .error_at(
                    &format!("output.probes[{lost}]"),
                    format!("{:?} is outside the mesh", &probes.points[lost][..part.dimension]),
                )
                .with_help("move the probe into the fluid, or remove it")),
        }
    }

    /// Collective. Locates a case's probes at one time.
    pub fn of_case(runtime: &Runtime, case: &Case, part: &Part, time: f64) -> Self {
        Self::locate(
            runtime,
            case,
            part,
            time,
            case.output.probes.iter().map(|probe| probe.point()).collect(),
        )
    }

    /// Collective, with the same points on every rank. The solution jumps at faces, so a probe on one belongs to
    /// the element with the lowest number, whichever rank owns it.
    pub fn locate(runtime: &Runtime, case: &Case, part: &Part, time: f64, points: Vec<Point>) -> Self {
        let layout = FieldLayout::of(case, part);
        if points.is_empty() {
            return Self { layout, points, holders: Vec::new(), found: Vec::new() };
        }
        let placement = Placement::at(case, time);
        let (positions, elements) = runtime.parallel("output", || elements_near(part, placement, &points));
        let locator = Locator::new(&elements, layout.geometry_order);
        let least = |key: &dyn Fn(usize) -> Option<f64>| {
            let keys = (0..points.len()).map(|probe| key(probe).unwrap_or(f64::INFINITY));
            team::least(runtime.world(), keys.collect::<Vec<_>>())
        };
        let inside = |&point: &Point| {
            let (element, reference) = is_in_range(point).then(|| locator.locate(point))??;
            Some(Foot { element, reference, gap: 0.0 })
        };
        let mut feet: Vec<Option<Foot>> =
            runtime.parallel("output", || points.par_iter().map(inside).collect());

        let gaps = least(&|probe| feet[probe].map(|foot| foot.gap));
        let approach = |(&point, &gap, foot): (&Point, &f64, &mut Option<Foot>)| {
            if gap > 0.0 && is_in_range(point) && !elements.is_empty() {
                let (element, reference, gap) = locator.nearest(point);
                let is_near = gap <= REACH * Bounds::of(&elements[element].nodes).size();
                *foot = is_near.then_some(Foot { element, reference, gap });
            }
        };
        runtime.parallel("output", || (&points, &gaps, &mut feet).into_par_iter().for_each(approach));

        let gaps = least(&|probe| feet[probe].map(|foot| foot.gap));
        let nearest = |probe: usize| feet[probe].filter(|foot| foot.gap == gaps[probe]);
        let ids = least(&|probe| nearest(probe).map(|foot| elements[foot.element].id as f64));
        let bases = per_shape(part.shapes.iter().copied(), |shape| Basis::new(shape, layout.order));
        let holder = |probe: usize| {
            let foot = nearest(probe).filter(|foot| elements[foot.element].id as f64 == ids[probe])?;
            Some((positions[foot.element], bases[&elements[foot.element].shape].values(foot.reference)))
        };
        Self {
            layout,
            holders: runtime.parallel("output", || (0..points.len()).into_par_iter().map(holder).collect()),
            found: ids.iter().map(|id| id.is_finite()).collect(),
            points,
        }
    }

    /// Collective. Reads only the elements that hold probes. One outside the mesh reads NaN.
    pub fn sample(&self, solver: &Solver) -> Vec<Probe> {
        let state = |holder: &Option<(usize, Vec<f64>)>| match holder {
            Some((element, modes)) => self.layout.combine(&solver.element_state(*element), modes),
            None => vec![0.0; self.layout.variables],
        };
        let states =
            team::sum(solver.runtime().world(), self.holders.iter().flat_map(state).collect::<Vec<_>>());
        let dimension = self.layout.dimension;
        let outside = vec![f64::NAN; self.layout.variables];
        let probe = |(index, conserved): (usize, &[f64])| {
            let state = self.layout.primitive(if self.found[index] { conserved } else { &outside });
            Probe {
                point: self.points[index][..dimension].to_vec(),
                density: state.density,
                velocity: state.velocity[..dimension].to_vec(),
                pressure: state.pressure,
            }
        };
        states.chunks_exact(self.layout.variables).enumerate().map(probe).collect()
    }
}

/// Whether distances to a point are finite.
fn is_in_range(point: Point) -> bool {
    length(point).is_finite()
}

/// The owned elements that may hold any of the points, where they now are, with their positions in the part.
fn elements_near(part: &Part, placement: Placement, points: &[Point]) -> (Vec<usize>, Vec<Element>) {
    let tree = Tree::new(points.iter().filter(|&&point| is_in_range(point)).map(|point| Bounds::of([point])));
    let if_near = |(position, element): (usize, &Element)| {
        let mut is_near = false;
        tree.meeting(&Bounds::of(placement.nodes(element)).grown(BULGE), |_| is_near = true);
        is_near.then(|| {
            (position, Element::loose(element.id, element.shape, placement.nodes(element).collect()))
        })
    };
    owned(part).par_iter().enumerate().filter_map(if_near).unzip()
}

/// Adds each probe's columns to a row.
pub(crate) fn add_columns(row: &mut Row, probes: &[Probe]) {
    for (index, probe) in probes.iter().enumerate() {
        row.number(format!("{index}.density"), probe.density);
        row.vector(&format!("{index}.velocity"), &probe.velocity);
        row.number(format!("{index}.pressure"), probe.pressure);
    }
}
