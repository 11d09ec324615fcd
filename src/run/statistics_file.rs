//! The root's copy of `statistics.nc`, and when it is written.

use std::path::PathBuf;
use std::time::Instant;

use gea_input::Result;
use gea_io::Records;

/// The file is written whole, so readers get a new one no sooner than this many times the last writing took.
const PATIENCE: u32 = 100;

pub struct StatisticsFile {
    path: PathBuf,
    records: Records,
    is_behind: bool,
    next_writing: Instant,
}

impl StatisticsFile {
    /// The file at `path` holds `records` already.
    pub fn new(path: PathBuf, records: Records) -> Self {
        Self { path, records, is_behind: false, next_writing: Instant::now() }
    }

    pub fn push(&mut self, record: Records) {
        self.records.append(record);
        self.is_behind = true;
    }

    /// Lets readers see the records so far, unless that would slow the run.
    pub fn flush(&mut self) -> Result<()> {
        if Instant::now() < self.next_writing { Ok(()) } else { self.sync() }
    }

    pub fn sync(&mut self) -> Result<()> {
        if self.is_behind {
            let began = Instant::now();
            self.records.write(&self.path)?;
            (self.is_behind, self.next_writing) = (false, began + PATIENCE * began.elapsed());
        }
        Ok(())
    }
}
