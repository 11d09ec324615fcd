//! PNG pictures of a run, from the files in its folder. Needs no display, fonts or MPI.

mod axis;
mod canvas;
mod clouds;
mod colours;
mod field;
mod graph;
mod labels;
mod slice;
mod statistics;
mod tables;

use std::path::{Path, PathBuf};

use gea_input::{Error, Result};
use gea_io::{Field, Geometry, Records, Snapshot};
use serde::Deserialize;

use self::axis::spread;
use self::canvas::{Canvas, Drawn};
use self::clouds::Water;
use self::slice::Slice;
use self::tables::Table;

/// The field that is drawn through the whole run, as clouds are. The others are drawn at its end.
const LEADING_FIELD: &str = "theta_perturbation";
/// The most snapshots that are drawn.
const MOST_SNAPSHOTS: usize = 25;

/// Draws the run in `folder` into its `plots` folder. The last path is that of the latest θ′.
pub fn draw(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = snapshot_paths(folder)?;
    let Some((latest_path, earlier)) = paths.split_last() else {
        return Err(Error::Input(format!("the run in {} has written no snapshot yet", folder.display())));
    };
    let latest = Snapshot::open(latest_path)?;
    let mut album = Album { folder: folder.join("plots"), geometry: latest.geometry()?, pictures: Vec::new() };
    album.add_tables(folder, latest.fields())?;
    album.add_statistics(folder)?;
    for index in spread(paths.len(), MOST_SNAPSHOTS) {
        // Users delete early snapshots to save room.
        if let Some(path) = earlier.get(index).filter(|path| path.exists()) {
            album.add_fields(path, &Snapshot::open(path)?, |name| name == LEADING_FIELD)?;
        }
    }
    album.add_fields(latest_path, &latest, |_| true)?;
    Ok(album.pictures)
}

/// The pictures of one run.
struct Album {
    folder: PathBuf,
    geometry: Geometry,
    pictures: Vec<PathBuf>,
}

impl Album {
    fn add_tables(&mut self, run: &Path, fields: &[Field]) -> Result<()> {
        if let Some(table) = Table::read(&run.join("series.csv"))? {
            self.add("series", tables::series(&table).draw())?;
        }
        if let Some(table) = Table::read(&run.join("probes.csv"))? {
            for (number, sheet) in (1..).zip(tables::probes(&table, fields)) {
                self.add(&if number == 1 { "probes".into() } else { format!("probes_{number}") }, sheet.draw())?;
            }
        }
        let entries = run.join("lines").read_dir().into_iter().flatten().flatten();
        let mut lines: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
        lines.sort();
        for path in lines.iter().filter(|path| path.extension().is_some_and(|extension| extension == "csv")) {
            if let Some(table) = Table::read(path)? {
                self.add(&format!("line_{}", stem(path)), tables::line(&table, &stem(path), fields).draw())?;
            }
        }
        if let Some(table) = Table::read(&run.join("profiles.csv"))? {
            self.add("profiles", tables::profiles(&table, fields).draw())?;
        }
        Ok(())
    }

    fn add_statistics(&mut self, run: &Path) -> Result<()> {
        let Some(records) = Records::read(&run.join("statistics.nc"))?.transpose()? else { return Ok(()) };
        self.add("statistics_profiles", statistics::profiles(&records).draw())?;
        if let Some(sheet) = statistics::series(&records) {
            self.add("statistics_series", sheet.draw())?;
        }
        statistics::sections(&records).try_for_each(|(name, canvas)| self.add(&format!("time_height_{name}"), canvas))
    }

    fn add_fields(&mut self, path: &Path, snapshot: &Snapshot, wanted: impl Fn(&str) -> bool) -> Result<()> {
        let read = |name: &str| match snapshot.read(name)? {
            values if values.len() == slice::cell_count(&self.geometry) => Ok(values),
            _ => Err(Error::Input(format!("{} is of another mesh than the latest snapshot", path.display()))),
        };
        let slices = match snapshot.dimensions() {
            2 => vec![Slice::whole(&self.geometry)],
            _ => Slice::through(&self.geometry, focus(&read("w")?, &read(LEADING_FIELD)?)).into(),
        };
        let mut fields: Vec<&Field> = snapshot.fields().iter().filter(|field| wanted(&field.name)).collect();
        fields.sort_by_key(|field| field.name == LEADING_FIELD);
        let stem = stem(path);
        let number = stem.rsplit(|letter: char| !letter.is_ascii_digit()).next().unwrap_or_default();
        if Water::is_among(snapshot.fields()) {
            let (water, time) = (Water::new([read("rho")?, read("qv")?, read("qc")?, read("qr")?]), snapshot.time());
            let section = if snapshot.dimensions() == 2 {
                Slice::whole(&self.geometry)
            } else {
                let canvas = water.seen_from_above(time, &self.geometry);
                self.pictures.push(save(&self.folder, &format!("water_path_{number}"), canvas)?);
                let [upright, _] = Slice::through(&self.geometry, water.wettest());
                upright
            };
            self.pictures.push(save(&self.folder, &format!("clouds_{number}"), water.section(time, section))?);
        }
        for field in fields {
            let canvas = field::draw(field, snapshot.time(), &read(&field.name)?, &slices);
            self.pictures.push(save(&self.folder, &format!("{}_{number}", field.name), canvas)?);
        }
        Ok(())
    }

    fn add(&mut self, name: &str, canvas: Drawn<Canvas>) -> Result<()> {
        self.pictures.push(save(&self.folder, name, canvas)?);
        Ok(())
    }
}

fn save(folder: &Path, name: &str, canvas: Drawn<Canvas>) -> Result<PathBuf> {
    let path = folder.join(format!("{}.png", labels::file_stem(name)));
    let written = std::fs::create_dir_all(folder).map_err(Into::into).and_then(|()| canvas?.save(&path));
    written.map_err(|cause| Error::Run(format!("cannot write {}: {cause}", path.display())))?;
    Ok(path)
}

fn snapshot_paths(folder: &Path) -> Result<Vec<PathBuf>> {
    #[derive(Deserialize)]
    struct Summary {
        snapshots: Vec<PathBuf>,
    }
    let path = folder.join("summary.json");
    let fault = |cause: String| Error::Input(format!("cannot read {}: {cause}", path.display()));
    let bytes = std::fs::read(&path).map_err(|error| fault(format!("{error}; name the output folder of a run")))?;
    let summary: Summary = serde_json::from_slice(&bytes).map_err(|error| fault(error.to_string()))?;
    Ok(summary.snapshots.iter().map(|snapshot| folder.join(snapshot)).collect())
}

/// The cell that slices pass through: that of the greatest |w| or, in air at rest, the greatest |θ′|.
fn focus(w: &[f64], theta_perturbation: &[f64]) -> usize {
    let values = if w.iter().any(|&speed| speed != 0.0) { w } else { theta_perturbation };
    let [low, high] = axis::range(values.iter().copied());
    // Of equals, as in a flow that is uniform along y, the middle one.
    let peaks: Vec<usize> =
        (0..values.len()).filter(|&cell| values[cell].abs() >= 0.999_999 * high.max(-low)).collect();
    peaks.get(peaks.len() / 2).copied().unwrap_or(0)
}
fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
