//! The skeleton of the mesh: who owns each trace, and which sides and other traces it touches.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use schurflow_kernels::shape::Shape;
use schurflow_runtime::Runtime;

use crate::linear::{Key, Layout, Pattern, Rows, SET_UP, Section, Slot, Stencil};
use crate::mesh::{Element, Neighbour};
use crate::space::domain::Domain;
use crate::space::sides::{face_key, interior_faces, owns_trace, side_key};

pub(super) struct Skeleton {
    /// Of the condensed matrix. Each patch has a part for each shape of face in the mesh, with the traces that its
    /// sides own.
    pub pattern: Arc<Pattern>,
    /// A block for each face of each element; its ghosts are the other ranks' sides of this rank's traces.
    pub sides: Arc<Layout>,
    /// By patch, the trace on each face of each element.
    pub traces: Arc<[Stencil]>,
    /// By part of the traces.
    pub owned: Vec<OwnedTraces>,
}

/// The traces of one part.
pub(super) struct OwnedTraces {
    /// Each trace's two sides in turn.
    pub sides: Stencil,
    /// For each trace, the second side's number for the face.
    pub second_faces: Vec<u8>,
    /// For each entry of the pattern, where its block comes from.
    pub entries: Vec<BlockOrigin>,
}

#[derive(Clone, Copy)]
pub(super) struct BlockOrigin {
    /// Which side of the row's face gives the block.
    pub side: u8,
    /// For which face of its element.
    pub face: u8,
    pub shape: Shape,
}

/// A trace, seen from the side that owns it.
struct OwningSide<'a> {
    /// The element's position in its patch.
    position: usize,
    element: &'a Element,
    face: usize,
    neighbour: &'a Neighbour,
}

/// The patch and the shape of each part of the traces.
fn parts(domain: &Domain) -> impl Iterator<Item = (usize, Shape)> {
    (0..domain.layout.patches).flat_map(|patch| domain.scheme.face_shapes().map(move |shape| (patch, shape)))
}

fn owned_traces(domain: &Domain, (patch, shape): (usize, Shape)) -> impl Iterator<Item = OwningSide<'_>> {
    let rank = domain.part().patches[patch].rank;
    domain.elements(patch).iter().enumerate().flat_map(move |(position, element)| {
        interior_faces(element)
            .filter(move |&(face, neighbour)| {
                element.shape.face_shape(face) == shape && owns_trace(element, rank, face, neighbour)
            })
            .map(move |(face, neighbour)| OwningSide { position, element, face, neighbour })
    })
}

/// The traces of this rank whose other side lies on another.
fn shared_traces(domain: &Domain, rank: usize) -> impl Iterator<Item = OwningSide<'_>> {
    parts(domain)
        .flat_map(|part| owned_traces(domain, part))
        .filter(move |trace| trace.neighbour.rank as usize != rank)
}

fn trace_sections(domain: &Domain, rank: usize) -> Vec<Section> {
    let mut ghosts = BTreeMap::<(usize, Shape), BTreeSet<Key>>::new();
    let own =
        (0..domain.layout.patches).flat_map(|patch| domain.elements(patch)).map(|element| (element, rank));
    // A trace's row reaches every face of the element across it.
    let across = shared_traces(domain, rank)
        .map(|trace| (domain.part().across(trace.neighbour), trace.neighbour.rank as usize));
    for (element, its_rank) in own.chain(across) {
        for (face, neighbour) in interior_faces(element) {
            let owner = if owns_trace(element, its_rank, face, neighbour) {
                its_rank
            } else {
                neighbour.rank as usize
            };
            if owner != rank {
                ghosts
                    .entry((owner, element.shape.face_shape(face)))
                    .or_default()
                    .insert(face_key(element, face, neighbour));
            }
        }
    }
    let owned = parts(domain).map(|(patch, shape)| {
        let keys = owned_traces(domain, (patch, shape))
            .map(|trace| face_key(trace.element, trace.face, trace.neighbour));
        Section { shape, owner: rank, keys: keys.collect() }
    });
    let ghosts =
        ghosts.into_iter().map(|((owner, shape), keys)| Section { shape, owner, keys: Vec::from_iter(keys) });
    owned.chain(ghosts).collect()
}

fn side_sections(domain: &Domain, rank: usize) -> Vec<Section> {
    // Every side has room for the largest trace.
    let shape = domain.scheme.face_shapes().last().expect("elements have faces");
    let mut ghosts = BTreeMap::<usize, BTreeSet<Key>>::new();
    for OwningSide { neighbour, .. } in shared_traces(domain, rank) {
        ghosts
            .entry(neighbour.rank as usize)
            .or_default()
            .insert(side_key(neighbour.id, neighbour.face.into()));
    }
    let owned = (0..domain.layout.patches).map(|patch| {
        let sides_of = |element: &Element| {
            let id = element.id;
            (0..element.links.len()).map(move |face| side_key(id, face))
        };
        Section { shape, owner: rank, keys: domain.elements(patch).iter().flat_map(sides_of).collect() }
    });
    let ghosts = ghosts.into_iter().map(|(owner, keys)| Section { shape, owner, keys: Vec::from_iter(keys) });
    owned.chain(ghosts).collect()
}

impl Skeleton {
    /// Collective.
    pub fn new(runtime: &Runtime, domain: &Domain) -> Self {
        let world = runtime.world();
        let variables = domain.scheme.variables();
        let (traces, trace_slots) = Layout::new(world, variables, trace_sections(domain, world.rank()));
        let (sides, side_slots) = Layout::new(world, variables, side_sections(domain, world.rank()));
        let parts = Vec::from_iter(parts(domain));
        let rows = |part: usize| rows_of(domain, parts[part], &trace_slots, &side_slots);
        let (patches, owned) = runtime.for_each(SET_UP, parts.len(), rows).into_iter().unzip();
        let pattern = Pattern {
            layout: Arc::new(traces),
            patches,
            variable_weights: domain.variable_weights.clone(),
            dissection: domain.dissection.clone(),
        };
        Self {
            pattern: Arc::new(pattern),
            sides: Arc::new(sides),
            traces: domain
                .stencils(|element, face, neighbour| trace_slots[&face_key(element, face, neighbour)]),
            owned,
        }
    }
}

/// A trace's row holds itself, then the other traces of its first element, then those of its second.
fn rows_of(
    domain: &Domain,
    (patch, shape): (usize, Shape),
    trace_slots: &FxHashMap<Key, Slot>,
    side_slots: &FxHashMap<Key, Slot>,
) -> (Rows, OwnedTraces) {
    let element_weights = domain.row_weights(patch);
    let mut rows = Vec::new();
    let mut subdomains = Vec::new();
    let mut weights = Vec::new();
    let mut sides = Vec::new();
    let mut second_faces = Vec::new();
    let mut entries = Vec::new();
    for OwningSide { position, element, face, neighbour } in owned_traces(domain, (patch, shape)) {
        let mut row = vec![trace_slots[&face_key(element, face, neighbour)]];
        entries.push(BlockOrigin { side: 0, face: face as u8, shape });
        for (side, (element, own)) in
            (0..).zip([(element, face), (domain.part().across(neighbour), neighbour.face.into())])
        {
            sides.push(side_slots[&side_key(element.id, own)]);
            for (other, beyond) in interior_faces(element).filter(|&(other, _)| other != own) {
                row.push(trace_slots[&face_key(element, other, beyond)]);
                entries.push(BlockOrigin { side, face: other as u8, shape: element.shape.face_shape(other) });
            }
        }
        rows.push(row);
        subdomains.push(element.subdomain);
        weights.push(element_weights[position]);
        second_faces.push(neighbour.face);
    }
    (Rows::new(rows, subdomains, weights), OwnedTraces { sides: Stencil::new(sides), second_faces, entries })
}
