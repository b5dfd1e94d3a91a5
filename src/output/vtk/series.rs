//! The `.pvd` file that lists frames by time.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use quick_xml::events::{BytesStart, Event};
use schurflow_runtime::World;

use super::frame::{Claim, Frame};
use super::share::Stretch;
use super::vtu::{Piece, envelope};
use crate::Result;
use crate::output::disk::files::write_whole;
use crate::output::disk::folder::FIELDS;
use crate::output::disk::transaction::Transaction;

/// A frame's time, and its file relative to the series.
type Entry = (f64, String);

/// A `.pvd` file with its frames, of which only the first rank keeps the list. Clones share it.
#[derive(Clone)]
pub(crate) struct Series {
    pub path: PathBuf,
    /// A frame joins them only once it is on the disk.
    frames: Arc<Mutex<Vec<Entry>>>,
}

impl Series {
    pub fn new(path: PathBuf) -> Self {
        Self { path, frames: Arc::default() }
    }

    /// Takes over an earlier launch's frames up to a time; later ones are about to be computed again.
    pub fn rewind(&self, time: f64) -> Result<()> {
        let Ok(text) = fs::read_to_string(&self.path) else { return Ok(()) };
        let frame = |tag: &BytesStart| {
            let value =
                |name: &str| String::from_utf8(tag.try_get_attribute(name).ok()??.value.to_vec()).ok();
            Some((value("timestep")?.parse::<f64>().ok()?, value("file")?))
        };
        let mut reader = quick_xml::Reader::from_str(&text);
        self.rewrite(|frames| {
            loop {
                match reader.read_event() {
                    Ok(Event::Empty(tag)) => frames.extend(frame(&tag).filter(|frame| frame.0 <= time)),
                    Ok(Event::Eof) | Err(_) => return,
                    Ok(_) => {}
                }
            }
        })
    }

    /// Collective. Each rank writes its own piece, and the frame is listed once all have.
    pub fn add(&self, world: &World, name: &str, time: f64, mut piece: Piece) -> Transaction {
        let rank = world.rank();
        let claims = world.all_gather(&[Claim { node: world.node(), size: piece.size() }]).concat();
        let frame =
            Arc::new(Frame::new(&self.path.parent().unwrap_or(Path::new("")).join(FIELDS), name, claims));
        piece.follow(frame.size_before(rank));
        let share = frame.share(rank, &world.all_gather(&Stretch::all_of(&piece)));
        let file = format!("{FIELDS}/{name}/{}", frame.entry());
        let index = piece.index(&frame.files());
        let drafts = if rank == 0 { frame.drafts() } else { Vec::new() };
        let series = self.clone();
        let write = {
            let frame = frame.clone();
            move || frame.write_piece(rank, &share, &piece)
        };
        Transaction::default().then(write).then_on_root(world, move || {
            frame.publish(drafts, &index)?;
            series.rewrite(|frames| {
                frames.retain(|frame| frame.0 < time);
                frames.push((time, file));
            })
        })
    }

    fn rewrite(&self, change: impl FnOnce(&mut Vec<Entry>)) -> Result<()> {
        let mut frames = self.frames.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut frames);
        let [head, tail] = envelope("Collection", "");
        write_whole(&self.path, |file| {
            write!(file, "{head}")?;
            for (time, name) in frames.iter() {
                writeln!(file, r#"<DataSet timestep="{time:?}" file="{name}"/>"#)?;
            }
            write!(file, "{tail}")
        })
    }
}
