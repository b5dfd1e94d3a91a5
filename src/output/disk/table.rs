//! CSV histories: tables of numbers that grow a row at a time and survive a restart.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::files::{cannot_read, cannot_write, write_whole};
use crate::{Error, Result};

/// The letters that tell a vector's components apart in column names.
pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

/// Named cells, the first of which counts the rows.
#[derive(Default)]
pub(crate) struct Row {
    names: Vec<String>,
    cells: Vec<String>,
}

impl Row {
    pub fn count(&mut self, name: &str, value: u64) {
        self.names.push(name.to_owned());
        self.cells.push(value.to_string());
    }

    pub fn number(&mut self, name: impl Into<String>, value: f64) {
        self.names.push(name.into());
        self.cells.push(cell(value));
    }

    pub fn text(&mut self, name: &str, text: &str) {
        self.names.push(name.to_owned());
        self.cells.push(text.to_owned());
    }

    pub fn vector(&mut self, name: &str, components: &[f64]) {
        for (axis, &value) in AXES.iter().zip(components) {
            self.number(format!("{name}_{axis}"), value);
        }
    }
}

/// The shortest text that reads back as the same number; nothing for NaN, which stands for no value.
pub(crate) fn cell(value: f64) -> String {
    if value.is_nan() { String::new() } else { format!("{value:?}") }
}

/// Writes a whole table. It has every column that any row has, in the order of their first use.
pub(crate) fn write_rows(path: &Path, rows: &[Row]) -> Result<()> {
    let mut columns: Vec<&String> = Vec::new();
    for name in rows.iter().flat_map(|row| &row.names) {
        if !columns.contains(&name) {
            columns.push(name);
        }
    }
    write_whole(path, |file| {
        let mut writer = csv::Writer::from_writer(file);
        writer.write_record(&columns)?;
        for row in rows {
            let place = |column: &&String| row.names.iter().position(|name| name == *column);
            writer.write_record(
                columns.iter().map(|column| place(column).map_or("", |place| &row.cells[place])),
            )?;
        }
        writer.flush()
    })
}

/// A history open for appending. The file is made with its first row.
pub(crate) struct Table {
    path: PathBuf,
    /// Rows of an earlier launch up to this count are kept; later ones are about to be computed again.
    keep: Option<u64>,
    open: Option<Open>,
    /// Why a row is missing, after which no checkpoint may vouch for the table.
    failure: Option<Error>,
}

struct Open {
    writer: csv::Writer<File>,
    /// For each column of the file, its place in a row.
    places: Vec<Option<usize>>,
}

impl Table {
    pub fn new(path: PathBuf, keep: Option<u64>) -> Self {
        Self { path, keep, open: None, failure: None }
    }

    /// Adds a row, with the same names as the others of this launch, and hands it to the system.
    pub fn append(&mut self, row: &Row) -> Result<()> {
        self.write(row).inspect_err(|error| self.failure = Some(error.clone()))
    }

    fn write(&mut self, row: &Row) -> Result<()> {
        let open = match self.open.take() {
            Some(open) => open,
            None => self.reopen(&row.names)?,
        };
        let Open { writer, places } = self.open.insert(open);
        let cells = places.iter().map(|place| place.map_or("", |place| &row.cells[place]));
        let written = writer.write_record(cells).map_err(io::Error::from).and_then(|()| writer.flush());
        written.map_err(|cause| cannot_write(&self.path, cause))
    }

    /// Drops the rows past the checkpoint now, without waiting for a new one.
    pub fn rewind(&self) -> Result<()> {
        if self.path.exists() { self.rewrite(&[]).map(drop) } else { Ok(()) }
    }

    /// A call, for any thread, that waits until the rows so far are on the disk.
    pub fn syncer(&self) -> impl FnOnce() -> Result<()> + Send + use<> {
        let failure = self.failure.clone();
        let path = self.path.clone();
        let file = self.open.as_ref().map(|open| open.writer.get_ref().try_clone());
        move || {
            failure.map_or(Ok(()), Err)?;
            file.map_or(Ok(()), |file| file?.sync_data()).map_err(|cause| cannot_write(&path, cause))
        }
    }

    fn reopen(&self, names: &[String]) -> Result<Open> {
        let columns = self.rewrite(names)?;
        let file = OpenOptions::new().append(true).open(&self.path);
        Ok(Open {
            writer: csv::Writer::from_writer(file.map_err(|cause| cannot_write(&self.path, cause))?),
            places: columns.iter().map(|column| names.iter().position(|name| name == column)).collect(),
        })
    }

    /// Writes the rows worth keeping under the old columns and any new ones, which it returns. Settings may
    /// change between launches, so a column can begin or end part of the way down.
    fn rewrite(&self, names: &[String]) -> Result<Vec<String>> {
        let mut old = self.keep.filter(|_| self.path.exists()).map(|_| reader(&self.path)).transpose()?;
        let mut columns = old.as_mut().map_or(Ok(Vec::new()), |old| header(&self.path, old))?;
        let added: Vec<String> = names.iter().filter(|name| !columns.contains(name)).cloned().collect();
        columns.extend(added);
        if columns.is_empty() {
            return Ok(columns);
        }
        write_whole(&self.path, |file| {
            let mut writer = csv::Writer::from_writer(file);
            writer.write_record(&columns)?;
            for record in old.iter_mut().flat_map(|old| old.records()) {
                let record = record?;
                if record.get(0).and_then(|count| count.parse::<u64>().ok()) <= self.keep {
                    writer.write_record((0..columns.len()).map(|column| record.get(column).unwrap_or("")))?;
                }
            }
            writer.flush()
        })?;
        Ok(columns)
    }
}

/// Reads up to the last line end: what follows is a row that a crash cut short.
fn reader(path: &Path) -> Result<csv::Reader<io::Take<File>>> {
    let complete_lines = || -> io::Result<_> {
        let mut file = File::open(path)?;
        let mut length = file.metadata()?.len();
        let mut byte = [0];
        while length > 0 {
            file.seek(SeekFrom::Start(length - 1))?;
            file.read_exact(&mut byte)?;
            if matches!(&byte, b"\n" | b"\r") {
                break;
            }
            length -= 1;
        }
        file.rewind()?;
        Ok(file.take(length))
    };
    let lines = complete_lines().map_err(|cause| cannot_read(path, cause))?;
    Ok(csv::ReaderBuilder::new().flexible(true).from_reader(lines))
}

fn header(path: &Path, reader: &mut csv::Reader<impl Read>) -> Result<Vec<String>> {
    let names = reader.headers().map_err(|cause| cannot_read(path, cause))?;
    Ok(names.iter().map(str::to_owned).collect())
}

/// Chosen columns of a CSV file, with NaN wherever a cell holds no number.
#[derive(Default)]
pub(crate) struct Columns(pub Vec<(String, Vec<f64>)>);

impl Columns {
    /// A file that is not there has no columns.
    pub fn read(path: &Path, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        if !path.exists() {
            return Ok(Self::default());
        }
        let mut reader = reader(path)?;
        let (places, mut columns): (Vec<usize>, Vec<(String, Vec<f64>)>) = (header(path, &mut reader)?)
            .into_iter()
            .enumerate()
            .filter(|(_, name)| wanted(name))
            .map(|(place, name)| (place, (name, Vec::new())))
            .unzip();
        for record in reader.records() {
            let record = record.map_err(|cause| cannot_read(path, cause))?;
            for (&place, (_, values)) in places.iter().zip(&mut columns) {
                values.push(record.get(place).and_then(|cell| cell.parse().ok()).unwrap_or(f64::NAN));
            }
        }
        Ok(Self(columns))
    }

    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.0.iter().find(|(column, _)| column == name).map(|(_, values)| &values[..])
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn row(step: u64, name: &str, value: f64) -> Row {
        let mut row = Row::default();
        row.count("step", step);
        row.number(name, value);
        row
    }

    #[test]
    fn a_resumed_table_drops_later_and_broken_rows_and_keeps_old_columns() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("history.csv");
        // The last row is the start of step 11's, which must not pass for step 1's.
        fs::write(&path, "step,old\n1,0.5\n2,0.25\n3,0.125\n1").unwrap();
        Table::new(path.clone(), Some(2)).append(&row(3, "wing, \"upper\"", 0.1)).unwrap();
        let expected = "step,old,\"wing, \"\"upper\"\"\"\n1,0.5,\n2,0.25,\n3,,0.1\n";
        assert_eq!(fs::read_to_string(&path).unwrap(), expected);
        assert_eq!(Columns::read(&path, |_| true).unwrap().get("wing, \"upper\"").unwrap()[2], 0.1);
    }
}
