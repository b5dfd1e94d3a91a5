//! Which trace arrives at each point on the surface of a line, and the order in which the bundles are solved.
//!
//! A *sender* is one of this rank's bundles or, numbered after those, an import from another rank's.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use schurflow_kernels::line_solver::Origin;
use schurflow_kernels::shape::Orientation;
use schurflow_runtime::World;

use super::bundle::{Bundle, Pass};
use super::exchange::{Channel, Export, Import};
use super::forms_lines;
use super::lines::{Line, exit};
use crate::linear::colouring::{PieceName, colour};
use crate::mesh::{Link, Neighbour, Part};

/// The position of no trace.
const SILENCE: u32 = u32::MAX;

pub(super) struct Wiring {
    /// By bundle, the one itself and then the senders that it hears.
    senders: Vec<Vec<usize>>,
    /// By bundle and trace.
    pub origins: Vec<Vec<Origin>>,
    /// By bundle.
    pub exports: Vec<Vec<Export>>,
    pub imports: Vec<Import>,
    /// By sender. Neighbours differ in colour, so that the bundles of one colour can run at once.
    colours: Vec<usize>,
    /// The senders, colour by colour, in an order that all ranks share.
    pub order: Vec<usize>,
}

/// Where an element is kept.
#[derive(Clone, Copy)]
struct Member {
    bundle: usize,
    line: usize,
    element: usize,
    /// The line's first trace in the bundle.
    first_trace: usize,
}

/// Finds the traces on the faces of this rank's lines.
struct Surfaces<'a> {
    bundles: &'a [Bundle],
    /// By position in [`Part::elements`].
    members: Vec<Option<Member>>,
}

/// The traces of one face, as positions among a bundle's.
struct FaceTraces {
    bundle: usize,
    positions: Vec<usize>,
}

impl Wiring {
    /// Collective.
    pub fn new(world: &World, part: &Part, groups: &[Vec<&Line>], bundles: &[Bundle]) -> Self {
        let silence = |bundle: &Bundle| {
            let count = bundle.solvers.read().iter().map(|line| line.traces()).sum();
            vec![Origin { sender: 0, position: SILENCE }; count]
        };
        let mut wiring = Self {
            senders: (0..bundles.len()).map(|bundle| vec![bundle]).collect(),
            origins: bundles.iter().map(silence).collect(),
            exports: bundles.iter().map(|_| Vec::new()).collect(),
            imports: Vec::new(),
            colours: Vec::new(),
            order: Vec::new(),
        };
        let surfaces = Surfaces::new(part, groups, bundles);
        let mut remote = vec![Vec::new(); world.size()];
        for (element, face) in groups.iter().flatten().flat_map(|line| surface(part, line)) {
            // The traces of velocity are not turned, so a rotation parts two lines.
            let Link::Interior(neighbour @ Neighbour { rotation: None, .. }) =
                part.elements[element].links[face]
            else {
                continue;
            };
            let across = neighbour.local.expect("an owned element's neighbours are known") as usize;
            if !forms_lines(part.elements[across].shape) {
                continue;
            }
            if neighbour.rank as usize == world.rank() {
                let source = surfaces.traces(across, neighbour.face.into(), neighbour.orientation);
                wiring.connect(
                    &surfaces.traces(element, face, Orientation::ALIGNED),
                    source.bundle,
                    source.positions,
                );
            } else {
                remote[neighbour.rank as usize].push((element, face, neighbour));
            }
        }
        wiring.connect_ranks(world, part, &surfaces, &remote);
        wiring.sequence(world);
        wiring
    }

    /// Makes a face hear some of a sender's traces.
    fn connect(&mut self, face: &FaceTraces, sender: usize, positions: impl IntoIterator<Item = usize>) {
        let senders = &mut self.senders[face.bundle];
        let known = senders.iter().position(|&known| known == sender).unwrap_or_else(|| {
            senders.push(sender);
            senders.len() - 1
        });
        for (&own, position) in face.positions.iter().zip(positions) {
            self.origins[face.bundle][own] = Origin { sender: known as u32, position: position as u32 };
        }
    }

    /// Asks each rank for the traces across some faces, and learns which of its bundles will send them. Both sides
    /// lay a bundle's message out in the order of asking.
    fn connect_ranks(
        &mut self,
        world: &World,
        part: &Part,
        surfaces: &Surfaces,
        faces: &[Vec<(usize, usize, Neighbour)>],
    ) {
        let request =
            |(_, _, across): &(_, _, Neighbour)| [across.id, across.face.into(), across.orientation.0.into()];
        let requests: Vec<Vec<[usize; 3]>> =
            faces.iter().map(|faces| faces.iter().map(request).collect()).collect();
        let on_edge: HashMap<usize, usize> =
            faces.iter().flatten().map(|&(element, ..)| (part.elements[element].id, element)).collect();

        let mut answers = vec![Vec::new(); world.size()];
        for (peer, requests) in world.all_to_all(&requests).into_iter().enumerate() {
            let mut by_bundle = BTreeMap::<usize, Vec<u32>>::new();
            for [id, face, orientation] in requests {
                let source = surfaces.traces(on_edge[&id], face, Orientation(orientation as u8));
                by_bundle
                    .entry(source.bundle)
                    .or_default()
                    .extend(source.positions.iter().map(|&at| at as u32));
                answers[peer].push(source.bundle as u32);
            }
            for (bundle, positions) in by_bundle {
                self.exports[bundle].push(Export { channel: Channel::new(peer, positions.len()), positions });
            }
        }

        for (peer, answers) in world.all_to_all(&answers).into_iter().enumerate() {
            let mut by_bundle = BTreeMap::<u32, Vec<FaceTraces>>::new();
            for (&(element, face, _), bundle) in faces[peer].iter().zip(answers) {
                by_bundle.entry(bundle).or_default().push(surfaces.traces(
                    element,
                    face,
                    Orientation::ALIGNED,
                ));
            }
            for (number, listeners) in by_bundle {
                let mut points = 0;
                for face in &listeners {
                    self.connect(face, self.senders.len() + self.imports.len(), points..);
                    points += face.positions.len();
                }
                self.imports.push(Import::new(PieceName { rank: peer as u32, number }, points));
            }
        }
    }

    /// Colours the bundles of all ranks, and notes which messages are heard within their own pass.
    fn sequence(&mut self, world: &World) {
        let bundles = self.senders.len();
        let own = (0..bundles as u32).map(|number| PieceName { rank: world.rank() as u32, number });
        let names: Vec<PieceName> = own.chain(self.imports.iter().map(|import| import.name)).collect();
        let pairs =
            || self.senders.iter().flat_map(|senders| senders.iter().map(|&sender| [senders[0], sender]));
        let touching: BTreeSet<_> = pairs().map(|pair| pair.map(|sender| names[sender])).collect();
        let colours = colour(world, touching);
        self.colours = names.iter().map(|name| colours[name]).collect();
        self.order = (0..names.len()).collect();
        self.order.sort_by_key(|&sender| (self.colours[sender], names[sender]));

        for [bundle, sender] in pairs().filter(|&[_, sender]| sender >= bundles) {
            let import = &mut self.imports[sender - bundles].channel;
            let mut exports = self.exports[bundle].iter_mut().map(|export| &mut export.channel);
            let export =
                exports.find(|export| export.peer == import.peer).expect("faces are heard both ways");
            import.leads |= self.colours[sender] < self.colours[bundle];
            export.leads |= self.colours[bundle] < self.colours[sender];
        }
    }

    /// Those of a bundle's senders that are not itself, and have sent something when a pass reaches it.
    pub fn senders(&self, bundle: usize, pass: Pass) -> impl Iterator<Item = Option<usize>> {
        let has_sent = move |&sender: &usize| {
            sender != bundle && (!pass.is_first() || self.colours[sender] < self.colours[bundle])
        };
        self.senders[bundle].iter().map(move |&sender| Some(sender).filter(has_sent))
    }
}

impl<'a> Surfaces<'a> {
    fn new(part: &Part, groups: &[Vec<&Line>], bundles: &'a [Bundle]) -> Self {
        let mut members = vec![None; part.elements.len()];
        for (bundle, group) in groups.iter().enumerate() {
            let solvers = bundles[bundle].solvers.read();
            let mut first_trace = 0;
            for (line, listed) in group.iter().enumerate() {
                for (element, &index) in listed.elements.iter().enumerate() {
                    members[index] = Some(Member { bundle, line, element, first_trace });
                }
                first_trace += solvers[line].traces();
            }
        }
        Self { bundles, members }
    }

    fn traces(&self, element: usize, face: usize, orientation: Orientation) -> FaceTraces {
        let member = self.members[element].expect("an owned element that stacks is in a line");
        let solvers = self.bundles[member.bundle].solvers.read();
        let mut positions = solvers[member.line].trace_positions(member.element, face, orientation);
        positions.iter_mut().for_each(|position| *position += member.first_trace);
        FaceTraces { bundle: member.bundle, positions }
    }
}

/// The element and the face of all that bounds a line.
fn surface(part: &Part, line: &Line) -> impl Iterator<Item = (usize, usize)> {
    let shape = part.elements[line.elements[0]].shape;
    let sides = (0..line.elements.len())
        .flat_map(move |element| (0..shape.faces().len()).map(move |face| (element, face)));
    sides.filter_map(move |(element, face)| {
        let alignment = line.alignments[element];
        let is_entry = face == alignment.entry;
        let is_exit = face == exit(shape, alignment);
        let is_inner = (is_entry && element > 0) || (is_exit && element + 1 < line.elements.len());
        (!is_inner).then_some((line.elements[element], face))
    })
}
