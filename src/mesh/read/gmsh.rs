//! Gmsh's formats 2.2 and 4.1, as text or binary.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::cursor::{Binary, Cursor};
use super::gmsh_types::{self, POINT};
use super::listing::{Heading, Listing, Owner, PeriodicLink};
use crate::error::{Error, Result};
use crate::mesh::isometry::Isometry;
use crate::text;

const HEADER: &[u8] = b"$MeshFormat";

#[derive(Clone, Copy, PartialEq)]
enum Version {
    Two,
    Four,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    version: Version,
    binary: Option<Binary>,
    listing: Listing,
    /// The names of physical groups.
    names: HashMap<Owner, String>,
    /// The physical groups of each entity, in format 4.1.
    entities: HashMap<Owner, Vec<i32>>,
    partitions: Partitions,
}

/// What a file says about the partitions of its mesh.
#[derive(Default)]
struct Partitions {
    /// How many there are, which only format 4.1 says.
    announced: u64,
    /// That of each entity that lies in just one, in format 4.1.
    of_entities: HashMap<Owner, i32>,
    /// Those that own elements, in format 2.2.
    of_elements: BTreeSet<i32>,
}

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let mut cursor = Cursor::new(bytes, 0, Path::new(""));
    cursor.skip_past(HEADER) && !cursor.word().is_empty() && cursor.word() == b"1"
}

pub(super) fn parse(bytes: &[u8], path: &Path) -> Result<Listing> {
    let (version, binary) = format(&mut Cursor::new(bytes, 0, path))?;
    let mut cursor = Cursor::new(bytes, 0, path);
    cursor.has_lines = binary.is_none();
    let (names, entities, partitions) = Default::default();
    let mut reader =
        Reader { cursor, version, binary, listing: Listing::default(), names, entities, partitions };
    while !reader.cursor.at_end() {
        let word = reader.cursor.word();
        reader.cursor.line();
        // Whatever stands between sections is a comment.
        if let Some(name) = word.strip_prefix(b"$") {
            reader.section(name)?;
        }
    }
    reader.finish().map_err(|error| error.at(path.display()))
}

fn format(cursor: &mut Cursor) -> Result<(Version, Option<Binary>)> {
    // The header is the mention of it that has a line to itself.
    while cursor.skip_past(HEADER) && !cursor.line().is_empty() {}
    let number = cursor.real("the format's version")?;
    let version = match number {
        2.0..3.0 => Version::Two,
        4.1 => Version::Four,
        _ => {
            let error = cursor.error(format!("Gmsh format {number} is not supported"));
            return Err(error.with_help("convert it: gmsh OLD.msh -save -format msh41 -o NEW.msh"));
        }
    };
    let mode = cursor.integer("0 for text or 1 for binary")?;
    let size = cursor.tag("the size of a number")?;
    if mode == 0 {
        return Ok((version, None));
    }
    cursor.line();
    cursor.binary = Some(Binary { big_endian: false, size: 4 });
    let one = cursor.integer("a binary 1")?;
    if mode != 1
        || !matches!((version, size), (_, 8) | (Version::Four, 4))
        || (one != 1 && one.swap_bytes() != 1)
    {
        let error = cursor.error("the header of this binary file is damaged");
        return Err(error.with_help("export it again, and copy it without converting line ends or encoding"));
    }
    Ok((
        version,
        Some(Binary { big_endian: one != 1, size: if version == Version::Two { 4 } else { size as usize } }),
    ))
}

impl Reader<'_> {
    fn section(&mut self, name: &[u8]) -> Result<()> {
        let end = format!("$End{}", String::from_utf8_lossy(&name[..name.len().min(80)]).escape_debug());
        // Format 2.2 gives its counts as text, even in a binary file.
        self.cursor.binary =
            self.binary.filter(|_| self.version == Version::Four && name != b"PhysicalNames");
        let known = match (name, self.version) {
            (b"PhysicalNames", _) => self.physical_names(),
            (b"Periodic", _) => self.periodic(),
            (b"Nodes", Version::Two) => self.nodes_2(false),
            (b"ParametricNodes", Version::Two) => self.nodes_2(true),
            (b"Elements", Version::Two) => self.elements_2(),
            (b"Entities", Version::Four) => self.entities(false),
            (b"PartitionedEntities", Version::Four) => self.partitioned_entities(),
            (b"Nodes", Version::Four) => self.nodes_4(),
            (b"Elements", Version::Four) => self.elements_4(),
            _ if self.cursor.skip_past(end.as_bytes()) => return Ok(()),
            _ => {
                return Err(self
                    .cursor
                    .error(format!("this section has no {end}"))
                    .with_help("the file may be truncated"));
            }
        };
        known?;
        let word = self.cursor.word();
        if word == end.as_bytes() { Ok(()) } else { Err(self.cursor.unexpected(word, &end)) }
    }

    fn dimension(&mut self) -> Result<usize> {
        match self.cursor.integer("a dimension")? {
            dimension @ 0..=3 => Ok(dimension as usize),
            other => Err(self.cursor.error(format!("expected a dimension from 0 to 3, but found {other}"))),
        }
    }

    fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.cursor.real("a coordinate").map(drop))
    }

    fn integers(&mut self, things: &str) -> Result<Vec<i32>> {
        self.cursor.list(things, |cursor| cursor.integer("a tag"))
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.cursor.count("physical names")? {
            let group = (self.dimension()?, self.cursor.integer("a physical tag")?);
            let name = text::decode(self.cursor.line());
            let name = name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(&name).trim();
            self.names.extend((!name.is_empty()).then(|| (group, name.to_owned())));
        }
        Ok(())
    }

    fn nodes_2(&mut self, parametric: bool) -> Result<()> {
        for _ in 0..self.count_2("nodes")? {
            let tag = self.cursor.tag("a node's number")?;
            let start = self.cursor.item();
            self.listing.nodes.push((tag, self.cursor.point(3)?.0));
            if parametric {
                let dimension = self.dimension()?;
                self.cursor.integer("an entity's tag")?;
                self.skip_reals(dimension % 3)?;
            }
            self.cursor.end_record(start, 0)?;
        }
        Ok(())
    }

    fn count_2(&mut self, things: &str) -> Result<usize> {
        let count = self.cursor.count(things)?;
        self.cursor.line();
        self.cursor.binary = self.binary;
        Ok(count)
    }

    fn elements_2(&mut self) -> Result<()> {
        // A binary file gives the type and the number of tags once for a run of elements.
        let mut code = 0;
        let mut run = 0;
        let mut tags = 0;
        for _ in 0..self.count_2("elements")? {
            while self.binary.is_some() && run == 0 {
                code = self.cursor.integer("an element type")?;
                (run, tags) = (self.cursor.count("elements")?, self.cursor.count("tags")?);
            }
            run = run.saturating_sub(1);
            let number = self.cursor.tag("an element's number")?;
            let start = self.cursor.item();
            if self.binary.is_none() {
                (code, tags) = (self.cursor.integer("an element type")?, self.cursor.count("tags")?);
            }
            let mut leading = [0; 4];
            for index in 0..tags {
                let tag = self.cursor.integer("a tag")?;
                if let Some(slot) = leading.get_mut(index) {
                    *slot = tag;
                }
            }
            let [group, entity, _partition_count, partition] = leading;
            self.partitions.of_elements.extend((partition > 0).then_some(partition));
            self.element(Heading { number, code, owner: group, entity }, start)?;
        }
        Ok(())
    }

    fn element(&mut self, heading: Heading, start: usize) -> Result<()> {
        match heading.code {
            POINT => _ = self.cursor.tag("a node's number")?,
            _ => self.listing.read_element(&mut self.cursor, heading, gmsh_types::kind)?,
        }
        self.cursor.end_record(start, 0)
    }

    fn entities(&mut self, partitioned: bool) -> Result<()> {
        let counts: Vec<usize> = (0..4).map(|_| self.cursor.count("entities")).collect::<Result<_>>()?;
        for (dimension, &count) in counts.iter().enumerate() {
            for _ in 0..count {
                let tag = self.cursor.integer("an entity's tag")?;
                let mut parent = dimension;
                if partitioned {
                    parent = self.dimension()?;
                    self.cursor.integer("an entity's tag")?;
                    if let [partition] = self.integers("partitions")?[..] {
                        self.partitions.of_entities.insert((dimension, tag), partition);
                    }
                }
                self.skip_reals(if dimension == 0 { 3 } else { 6 })?;
                let groups = self.integers("physical tags")?;
                // The cut between two partitions inherits the tags of the volume that it cuts.
                self.entities.extend((parent == dimension).then_some(((dimension, tag), groups)));
                if dimension > 0 {
                    self.integers("bounding entities")?;
                }
            }
        }
        Ok(())
    }

    fn partitioned_entities(&mut self) -> Result<()> {
        self.partitions.announced = self.cursor.tag("the number of partitions")?;
        self.cursor
            .list("ghost entities", |cursor| cursor.integer("a tag").and_then(|_| cursor.integer("a tag")))?;
        self.entities(true)
    }

    /// Reads the head of the nodes or the elements, and returns the number of blocks.
    fn blocks(&mut self, things: &str) -> Result<usize> {
        let blocks = self.cursor.count("blocks")?;
        self.cursor.count(things)?;
        self.cursor.tag("the lowest tag")?;
        self.cursor.tag("the highest tag")?;
        Ok(blocks)
    }

    fn nodes_4(&mut self) -> Result<()> {
        for _ in 0..self.blocks("nodes")? {
            let dimension = self.dimension()?;
            self.cursor.integer("an entity's tag")?;
            let parameters = if self.cursor.integer("0 or 1")? == 0 { 0 } else { dimension };
            for tag in self.cursor.list("nodes", |cursor| cursor.tag("a node's number"))? {
                let (point, start) = self.cursor.point(3)?;
                self.listing.nodes.push((tag, point));
                self.skip_reals(parameters)?;
                self.cursor.end_record(start, 0)?;
            }
        }
        Ok(())
    }

    fn elements_4(&mut self) -> Result<()> {
        for _ in 0..self.blocks("elements")? {
            self.dimension()?;
            let entity = self.cursor.integer("an entity's tag")?;
            let code = self.cursor.integer("an element type")?;
            for _ in 0..self.cursor.count("elements")? {
                let number = self.cursor.tag("an element's number")?;
                self.element(Heading { number, code, owner: entity, entity }, self.cursor.item())?;
            }
        }
        Ok(())
    }

    fn periodic(&mut self) -> Result<()> {
        for _ in 0..self.cursor.count("periodic links")? {
            let dimension = self.dimension()?;
            self.cursor.integer("an entity's tag")?;
            let original = self.cursor.integer("an entity's tag")?;
            let entry = |cursor: &mut Cursor| cursor.real("an entry of the affine map");
            let affine: Vec<f64> = match self.version {
                Version::Four => self.cursor.list("entries", entry)?,
                Version::Two if !self.cursor.at_end() && self.cursor.accept(b'A') => {
                    self.cursor.word();
                    (0..16).map(|_| entry(&mut self.cursor)).collect::<Result<_>>()?
                }
                Version::Two => Vec::new(),
            };
            let stated = (affine.len() == 16).then(|| Isometry {
                rotation: [0, 4, 8].map(|row| [0, 1, 2].map(|column| affine[row + column])),
                shift: [3, 7, 11].map(|entry| affine[entry]),
            });
            let pairs = self.cursor.list("periodic nodes", |cursor| {
                let copy = cursor.tag("a node's number")?;
                Ok([cursor.tag("a node's number")?, copy])
            })?;
            self.listing.periodic.push(PeriodicLink { dimension, original, stated, pairs });
        }
        Ok(())
    }

    fn holds_one_partition(&self, owners: &BTreeSet<Owner>) -> bool {
        let Partitions { announced, of_entities, of_elements } = &self.partitions;
        let present: BTreeSet<_> =
            owners.iter().filter_map(|owner| of_entities.get(owner)).chain(of_elements).collect();
        let others_exist = match self.version {
            Version::Four => *announced > 1,
            // Some writers put a whole mesh in partition 1. A true part keeps the whole's numbers for its nodes.
            Version::Two => {
                let nodes = &self.listing.nodes;
                !present.contains(&1) || nodes.iter().any(|&(tag, _)| tag > nodes.len() as u64)
            }
        };
        present.len() == 1 && others_exist
    }

    /// Names each element's groups, now that every section has been read.
    fn finish(mut self) -> Result<Listing> {
        let owners: BTreeSet<Owner> = self.listing.owners().collect();
        if self.holds_one_partition(&owners) {
            return Err(Error::input("this file holds only one partition of a mesh")
                .with_help("save the whole mesh in one file, with Mesh.PartitionSplitMeshFiles = 0"));
        }
        for owner in owners {
            let groups = match self.version {
                Version::Two => Vec::from_iter((owner.1 != 0).then_some(owner.1)),
                Version::Four => self.entities.remove(&owner).unwrap_or_default(),
            };
            // A negative tag only reverses the elements.
            let name = |tag: i32| self.names.get(&(owner.0, tag)).cloned().unwrap_or_else(|| tag.to_string());
            self.listing.names.insert(owner, groups.into_iter().map(i32::saturating_abs).map(name).collect());
        }
        Ok(self.listing)
    }
}
