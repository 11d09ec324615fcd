//! CSV files that grow through a run, and continue across restarts.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use gea_input::Result;

use super::atomic;
use super::failure::{cannot_read, cannot_write};

/// A CSV file with a `time` column, open for adding rows.
pub struct TableFile {
    path: PathBuf,
    file: BufWriter<File>,
    /// Trailing columns that earlier legs of the run wrote, and this one does not.
    retired: usize,
}

impl TableFile {
    /// Opens the file or makes it. If its columns were different, the old rows are rearranged to suit.
    pub fn open(path: &Path, columns: &[&str]) -> Result<Self> {
        let open = || {
            let file = File::options().create(true).append(true).open(path)?;
            let retired = if file.metadata()?.len() == 0 {
                write_header(&file, columns).map(|()| 0)?
            } else {
                rearrange(path, columns)?
            };
            let file = BufWriter::new(File::options().append(true).open(path)?);
            io::Result::Ok(Self { path: path.to_owned(), file, retired })
        };
        open().map_err(|error| cannot_write(path, error))
    }

    /// Adds a row, without allocating.
    pub fn push(&mut self, row: std::fmt::Arguments) -> Result<()> {
        let mut write = || {
            self.file.write_fmt(row)?;
            (0..self.retired).try_for_each(|_| self.file.write_all(b",NaN"))?;
            self.file.write_all(b"\n")
        };
        write().map_err(|error| cannot_write(&self.path, error))
    }

    /// Lets readers see the rows so far.
    pub fn flush(&mut self) -> Result<()> {
        self.file.flush().map_err(|error| cannot_write(&self.path, error))
    }

    /// Makes the rows so far outlast a loss of power.
    pub fn sync(&mut self) -> Result<()> {
        self.flush()?;
        self.file.get_ref().sync_data().map_err(|error| cannot_write(&self.path, error))
    }
}

/// The end of a table: all from its first row that is later than some time, or is no row.
#[derive(Default)]
pub struct Tail {
    /// In bytes.
    pub start: u64,
    pub rows_before: u64,
    /// The distinct times of its lines; NaN for a line that has none. A last line that a killed job left
    /// unfinished does not count.
    pub times: Vec<f64>,
}

impl Tail {
    /// None if there is no such file.
    pub fn after(path: &Path, time: f64) -> Result<Option<Self>> {
        match File::open(path).and_then(|file| Self::read(BufReader::new(file), time)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(|error| cannot_read(path, error)),
        }
    }

    fn read(mut reader: impl BufRead, time: f64) -> io::Result<Self> {
        let (mut tail, mut column, mut bytes) = (Self::default(), None, Vec::new());
        while reader.read_until(b'\n', &mut bytes)? > 0 && bytes.ends_with(b"\n") {
            // No quoted text precedes the time, so commas are enough to find it.
            let line = String::from_utf8_lossy(&bytes);
            let mut fields =
                line.split(',').map(|field| field.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'));
            match column.map(|column| fields.nth(column).and_then(|text| text.parse().ok()).unwrap_or(f64::NAN)) {
                None => column = Some(fields.position(|name| name == "time").unwrap_or(0)),
                Some(at) if at <= time && tail.times.is_empty() => tail.rows_before += 1,
                Some(at) if tail.times.last() != Some(&at) => tail.times.push(at),
                Some(_) => {}
            }
            if tail.times.is_empty() {
                tail.start += bytes.len() as u64;
            }
            bytes.clear();
        }
        Ok(tail)
    }
}

fn write_header(file: &File, columns: &[&str]) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(file);
    writer.write_record(columns)?;
    writer.flush()
}

/// Makes `columns` the first of the file's, and returns how many others follow them.
fn rearrange(path: &Path, columns: &[&str]) -> io::Result<usize> {
    let mut reader = csv::ReaderBuilder::new().flexible(true).from_path(path)?;
    let old = reader.headers()?.clone();
    let all: Vec<&str> = columns.iter().copied().chain(old.iter().filter(|name| !columns.contains(name))).collect();
    if old != all {
        let sources: Vec<_> = all.iter().map(|&name| old.iter().position(|old| old == name)).collect();
        atomic::replace_with(path, |file| {
            let mut writer = csv::Writer::from_writer(file);
            writer.write_record(&all)?;
            for row in reader.records() {
                let row = row?;
                writer.write_record(sources.iter().map(|source| source.and_then(|at| row.get(at)).unwrap_or("NaN")))?;
            }
            writer.flush()
        })?;
    }
    Ok(all.len() - columns.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_continues_after_a_torn_row_and_a_change_of_columns() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        for (text, time) in [("time,k,w\n1,2,3\n2,4,6\n3,6,9\n", 2.0), ("time,k,w\n1,2,3\n2,4,6\n3,6", 5.0)] {
            std::fs::write(&path, text).unwrap();
            let tail = Tail::after(&path, time).unwrap().unwrap();
            assert_eq!((tail.rows_before, tail.times.len()), (2, usize::from(time < 3.0)));
            std::fs::write(&path, &text[..tail.start as usize]).unwrap();
            let mut table = TableFile::open(&path, &["time", "w", "smoke"]).unwrap();
            table.push(format_args!("3,8,1")).unwrap();
            table.sync().unwrap();
            assert_eq!(std::fs::read_to_string(&path).unwrap(), "time,w,smoke,k\n1,3,NaN,2\n2,6,NaN,4\n3,8,1,NaN\n");
        }
    }
}
