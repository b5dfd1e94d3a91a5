//! Which patch computes the flux through each face, and where it finds the two sides.
//!
//! The side with the greater face number computes, so that on a structured mesh a whole batch of elements owns the
//! same faces and needs no copy. Across ranks, the two exchange their sides and both compute: one message is
//! quicker than two in turn.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use schurflow_kernels::dg::{Connections, FaceBatch, Route, Source};
use schurflow_kernels::reference::MOST_FACES;
use schurflow_kernels::shape::{Orientation, Shape};
use schurflow_kernels::simd::{LANES, Lanes};

use crate::mesh::{Link, Neighbour};
use crate::space::domain::Domain;
use crate::space::sides::{face_key, interior_faces};

/// The faces of one rank. A *store* of sides belongs to a patch or, after those, to a peer.
pub(super) struct Faces {
    pub patches: Vec<PatchFaces>,
    pub peers: Vec<Peer>,
}

#[derive(Default)]
pub(super) struct PatchFaces {
    pub connections: Connections,
    /// By batch of faces, their inside.
    pub members: Vec<Vec<Side>>,
    /// The stores of sides that its faces read.
    pub side_stores: Stores,
    /// The patches whose fluxes its elements read.
    pub flux_stores: Stores,
    /// The points of all its batches of faces.
    pub points: usize,
}

/// The sides that go to one other rank. As many come back, in the same order.
pub(super) struct Peer {
    pub rank: usize,
    pub routes: Vec<Route>,
    pub side_stores: Stores,
    pub points: usize,
}

/// One face of one of this rank's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Side {
    /// A position in `Part::elements`.
    pub element: usize,
    pub face: usize,
}

/// The stores that one task reads.
#[derive(Default)]
pub(super) struct Stores(pub Vec<usize>);

/// Where one face's records lie.
#[derive(Clone, Copy, Default)]
struct Address {
    store: usize,
    first_point: usize,
    lane: usize,
}

struct Planner<'a> {
    domain: &'a Domain,
    rank: usize,
    /// By element and face: its side, and the flux through it if it computes that.
    sides: Vec<[Address; MOST_FACES]>,
    fluxes: Vec<[Option<Address>; MOST_FACES]>,
    /// Where the other rank's side of a face arrives.
    arrivals: HashMap<Side, Address>,
}

impl Stores {
    /// An address as this task sees it, in the writer's frame or across a face.
    fn source(&mut self, address: Address, across: Option<&Neighbour>) -> Source {
        let store = self.0.iter().position(|&store| store == address.store).unwrap_or_else(|| {
            self.0.push(address.store);
            self.0.len() - 1
        });
        Source {
            store: store as u32,
            first_point: address.first_point as u32,
            lane: address.lane as u8,
            orientation: across.map_or(Orientation::ALIGNED, |neighbour| neighbour.orientation),
            rotation: across.and_then(|neighbour| neighbour.rotation),
        }
    }
}

impl Faces {
    pub fn new(domain: &Domain, rank: usize) -> Self {
        let mut planner = Planner::new(domain, rank);
        let peers = planner.plan_messages();
        let mut patches: Vec<_> =
            (0..domain.layout.patches).map(|patch| planner.plan_fluxes(patch)).collect();
        for (patch, faces) in patches.iter_mut().enumerate() {
            planner.plan_returns(patch, faces);
        }
        Self { patches, peers }
    }
}

impl<'a> Planner<'a> {
    fn new(domain: &'a Domain, rank: usize) -> Self {
        let mut sides = Vec::new();
        for (store, patch) in domain.part().patches.iter().enumerate() {
            let reference = domain.scheme.reference(patch.shape);
            for position in 0..patch.elements.len() {
                let mut addresses = [Address::default(); MOST_FACES];
                for (face, address) in addresses.iter_mut().enumerate().take(patch.shape.faces().len()) {
                    let first_point =
                        position / LANES * reference.all_face_points() + reference.face_points(face).start;
                    *address = Address { store, first_point, lane: position % LANES };
                }
                sides.push(addresses);
            }
        }
        Self { domain, rank, fluxes: vec![[None; MOST_FACES]; sides.len()], sides, arrivals: HashMap::new() }
    }

    /// Two ranks sort their common faces alike, so they need not talk to agree.
    fn plan_messages(&mut self) -> Vec<Peer> {
        let mut shared: BTreeMap<usize, BTreeMap<_, Side>> = BTreeMap::new();
        for (index, element) in self.domain.part().elements[..self.sides.len()].iter().enumerate() {
            for (face, neighbour) in
                interior_faces(element).filter(|(_, neighbour)| self.is_remote(neighbour))
            {
                let key = (element.shape.face_shape(face), face_key(element, face, neighbour));
                shared.entry(neighbour.rank as usize).or_default().insert(key, Side { element: index, face });
            }
        }
        let mut peers = Vec::new();
        for (store, (rank, sides)) in (self.domain.layout.patches..).zip(shared) {
            let sides: Vec<Side> = sides.into_values().collect();
            let mut peer = Peer { rank, routes: Vec::new(), side_stores: Stores::default(), points: 0 };
            let alike: Vec<_> = sides.chunk_by(|&a, &b| self.shape(a) == self.shape(b)).collect();
            for batch in alike.into_iter().flat_map(|sides| sides.chunks(LANES)) {
                let shape = self.shape(batch[0]);
                let source = |side: &Side| peer.side_stores.source(self.sides[side.element][side.face], None);
                peer.routes.push(Route::new(shape, &batch.iter().map(source).collect::<Vec<_>>()));
                for (lane, &side) in batch.iter().enumerate() {
                    self.arrivals.insert(side, Address { store, first_point: peer.points, lane });
                }
                peer.points += self.domain.scheme.face(shape).points();
            }
            peers.push(peer);
        }
        peers
    }

    fn plan_fluxes(&mut self, patch: usize) -> PatchFaces {
        let mut faces = PatchFaces { members: self.batches_of_faces(patch), ..PatchFaces::default() };
        for members in &faces.members {
            let (shape, is_lifted) = self.kind(members[0]);
            let mut inside = Vec::new();
            let mut outside = Vec::new();
            for (lane, &side) in members.iter().enumerate() {
                let neighbour = self.neighbour(side).expect("a member has a neighbour");
                let other = if self.is_remote(neighbour) {
                    self.arrivals[&side]
                } else {
                    self.sides[neighbour.position()][usize::from(neighbour.face)]
                };
                inside.push(faces.side_stores.source(self.sides[side.element][side.face], None));
                outside.push(faces.side_stores.source(other, Some(neighbour)));
                self.fluxes[side.element][side.face] =
                    Some(Address { store: patch, first_point: faces.points, lane });
            }
            let batch = FaceBatch {
                inside: Route::new(shape, &inside),
                outside: Route::new(shape, &outside),
                is_lifted,
            };
            faces.connections.face_batches.push(batch);
            faces.points += self.domain.scheme.face(shape).points();
        }
        faces
    }

    /// The same face of a whole batch of elements stays together. The others wait until eight of a kind are there.
    fn batches_of_faces(&self, patch: usize) -> Vec<Vec<Side>> {
        let mut batches = Vec::new();
        let mut waiting: BTreeMap<(Shape, bool), Vec<Side>> = BTreeMap::new();
        for sides in self.sides_by_batch(patch) {
            let computed: Vec<Side> = sides.into_iter().filter(|&side| self.computes(side)).collect();
            if computed.len() == LANES
                && computed.iter().all(|&side| self.kind(side) == self.kind(computed[0]))
            {
                batches.push(computed);
                continue;
            }
            for side in computed {
                let batch = waiting.entry(self.kind(side)).or_default();
                batch.push(side);
                if batch.len() == LANES {
                    batches.push(std::mem::take(batch));
                }
            }
        }
        batches.extend(waiting.into_values().filter(|batch| !batch.is_empty()));
        batches
    }

    /// Where each of a patch's elements finds the fluxes through its faces, and with which signs.
    fn plan_returns(&self, patch: usize, faces: &mut PatchFaces) {
        let flux_of = |side: Side| self.fluxes[side.element][side.face];
        for sides in self.sides_by_batch(patch) {
            let mut source = |&side: &Side| {
                let neighbour = self.neighbour(side)?;
                if let Some(address) = flux_of(side) {
                    return Some(faces.flux_stores.source(address, None));
                }
                let other = Side { element: neighbour.position(), face: neighbour.face.into() };
                let address = flux_of(other).expect("one side of each face computes");
                Some(faces.flux_stores.source(address, Some(neighbour)))
            };
            let sources: Vec<Option<Source>> = sides.iter().map(&mut source).collect();
            // A lane on a boundary reads some other lane's flux, and ignores it.
            let route = sources.iter().flatten().next().map(|&spare| {
                let sources: Vec<Source> = sources.iter().map(|source| source.unwrap_or(spare)).collect();
                Route::new(self.shape(sides[0]), &sources)
            });
            let sign =
                |lane: usize| if flux_of(sides[lane.min(sides.len() - 1)]).is_some() { 1.0 } else { -1.0 };
            faces.connections.returns.push(route);
            faces.connections.signs.push(Lanes::from_fn(sign));
        }
    }

    /// For each batch of a patch's elements, and each of their faces in turn, the sides in its lanes.
    fn sides_by_batch(&self, patch: usize) -> impl Iterator<Item = Vec<Side>> {
        let elements = self.domain.part().patches[patch].elements.clone();
        let faces = self.domain.faces(patch);
        elements.clone().step_by(LANES).flat_map(move |first| {
            let batch = first..elements.end.min(first + LANES);
            (0..faces).map(move |face| batch.clone().map(|element| Side { element, face }).collect())
        })
    }

    fn computes(&self, side: Side) -> bool {
        let id = self.domain.part().elements[side.element].id;
        self.neighbour(side).is_some_and(|neighbour| {
            self.is_remote(neighbour)
                || (side.face, Reverse(id)) > (neighbour.face.into(), Reverse(neighbour.id))
        })
    }

    /// What the faces of one batch share: their shape, and whether their jumps are lifted.
    fn kind(&self, side: Side) -> (Shape, bool) {
        let part = self.domain.part();
        let own = part.elements[side.element].shape;
        let lifts = |neighbour| self.domain.scheme.lifts_between([own, part.across(neighbour).shape]);
        (self.shape(side), self.neighbour(side).is_some_and(lifts))
    }

    fn shape(&self, side: Side) -> Shape {
        self.domain.part().elements[side.element].shape.face_shape(side.face)
    }

    fn neighbour(&self, side: Side) -> Option<&'a Neighbour> {
        match &self.domain.part().elements[side.element].links[side.face] {
            Link::Interior(neighbour) => Some(neighbour),
            Link::Boundary(_) => None,
        }
    }

    fn is_remote(&self, neighbour: &Neighbour) -> bool {
        neighbour.rank as usize != self.rank
    }
}
