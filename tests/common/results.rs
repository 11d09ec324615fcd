//! What a job printed and wrote.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::Job;

/// A job that has ended. Its files are read when they are asked for.
pub struct Run {
    pub job: Job,
    /// None if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// Asserts the exit status, and that one error was printed. Returns it, with all that follows.
    #[track_caller]
    pub fn error(&self, status: i32) -> String {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        assert_eq!(self.stderr.lines().filter(|line| line.starts_with("error: ")).count(), 1, "{}", self.stderr);
        self.stderr.split_once("error: ").unwrap().1.to_owned()
    }

    /// A file of the output folder.
    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.job.result(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    #[track_caller]
    pub fn summary(&self) -> Value {
        serde_json::from_str(&self.text("summary.json")).unwrap()
    }

    /// A number of the summary, such as `time` or `max.w`.
    #[track_caller]
    pub fn number(&self, key: &str) -> f64 {
        let value = key.split('.').fold(self.summary(), |mut value, key| value[key].take());
        value.as_f64().unwrap_or_else(|| panic!("{key} is {value}"))
    }

    /// A column of `series.csv`.
    #[track_caller]
    pub fn series(&self, column: &str) -> Vec<f64> {
        self.column("series.csv", column)
    }

    /// A column of a CSV file of the output folder.
    #[track_caller]
    pub fn column(&self, file: &str, column: &str) -> Vec<f64> {
        let text = self.text(file);
        let mut rows = text.lines().map(|line| line.split(','));
        let index = rows.next().unwrap().position(|name| name == column).unwrap_or_else(|| panic!("no {column}"));
        rows.map(|mut row| row.nth(index).unwrap().parse().unwrap()).collect()
    }

    /// Oldest first.
    pub fn snapshots(&self) -> Vec<PathBuf> {
        let names = self.summary()["snapshots"].take();
        names.as_array().unwrap().iter().map(|name| self.job.result(name.as_str().unwrap())).collect()
    }

    /// Oldest first.
    pub fn checkpoints(&self) -> Vec<PathBuf> {
        let files = files_in(&self.job.result("checkpoints")).into_iter();
        files.filter(|file| file.extension().is_some_and(|it| it == "h5")).collect()
    }

    /// An array of the last snapshot: a field, with x fastest and z slowest, or a coordinate.
    #[track_caller]
    pub fn field(&self, name: &str) -> Vec<f64> {
        self.field_at(self.snapshots().len() - 1, name)
    }

    #[track_caller]
    pub fn field_at(&self, snapshot: usize, name: &str) -> Vec<f64> {
        hdf5_metno::File::open(&self.snapshots()[snapshot]).unwrap().dataset(name).unwrap().read_raw().unwrap()
    }

    /// An array of `statistics.nc`, record after record.
    #[track_caller]
    pub fn statistic(&self, name: &str) -> Vec<f64> {
        let file = hdf5_metno::File::open(self.job.result("statistics.nc")).unwrap();
        file.dataset(name).unwrap_or_else(|_| panic!("no {name}")).read_raw().unwrap()
    }

    /// Every file of the output folder, by its path there.
    pub fn files(&self) -> BTreeMap<String, Vec<u8>> {
        let folder = self.job.result("");
        let name = |file: &Path| file.strip_prefix(&folder).unwrap().display().to_string();
        files_in(&folder).iter().map(|file| (name(file), fs::read(file).unwrap())).collect()
    }
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect();
    files.sort();
    files
}
