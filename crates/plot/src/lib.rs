//! Pictures of a run, from the files in its folder. Needs no display, fonts or MPI.

mod animation;
mod axis;
mod canvas;
mod clouds;
mod colours;
mod field;
mod graph;
mod labels;
mod sites;
mod slice;
mod slice_files;
mod statistics;
mod tables;
mod wind;

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use gea_input::{Error, Result, unknown_name};
use gea_io::{Field, Geometry, Numbered, Records, Snapshot};
use serde::Deserialize;

use self::axis::{range, spread};
use self::canvas::{Canvas, Drawn};
use self::clouds::Water;
use self::slice::Slice;
use self::tables::Table;

/// The first of these that a run has is drawn through all of it, as clouds are. The others are drawn at its end.
const LEADING_FIELDS: [&str; 3] = ["theta_perturbation", "theta", "w"];
/// The most snapshots that are drawn.
const MOST_SNAPSHOTS: usize = 25;

/// What the user has asked for.
#[derive(Default)]
pub struct Wishes {
    /// The field to draw through the whole run.
    pub field: Option<String>,
    /// Of the wind's maps, above the ground.
    pub heights: Vec<f64>,
    /// The two ends of each section of the wind.
    pub sections: Vec<[[f64; 2]; 2]>,
}

/// Draws the run in `folder` into its `plots` folder. The last path is that of the latest θ′, or of the field that
/// takes its place, or of the wind's map if there is one.
pub fn draw(folder: &Path, wishes: &Wishes) -> Result<Vec<PathBuf>> {
    let mut paths = snapshot_paths(folder)?;
    let Some(latest_path) = paths.last().cloned() else {
        return Err(Error::Input(format!("the run in {} has written no snapshot yet", folder.display())));
    };
    let latest = Snapshot::open(&latest_path)?;
    let album = Album { folder: folder.join("plots"), geometry: latest.geometry()?, pictures: RefCell::default() };
    let mean = Numbered::Mean.steps(folder).unwrap_or_default().pop();
    let mean = mean.map(|step| Snapshot::open(&folder.join(Numbered::Mean.name(step)))).transpose()?;
    // First, since what was asked for may be refused.
    let has_wind = [Some(&latest), mean.as_ref()].into_iter().flatten().map(|file| album.add_wind(file, wishes));
    if !has_wind.collect::<Result<Vec<_>>>()?.contains(&true) && wishes.heights.len() + wishes.sections.len() > 0 {
        return Err(Error::Input("--height and --section need a 3D box, and u and v in its snapshots or means".into()));
    }
    let winds = album.pictures.take();
    album.add_slices(folder, wishes)?;
    let leading = leading_field(latest.fields(), wishes, &album.pictures.borrow())?;
    album.add_tables(folder, latest.fields())?;
    album.add_statistics(folder)?;
    mean.iter().try_for_each(|mean| album.add_mean(mean))?;
    // Users delete early snapshots to save room.
    paths.retain(|path| path.exists());
    let paths = Vec::from_iter(spread(paths.len(), MOST_SNAPSHOTS).into_iter().map(|index| &paths[index]));
    album.add_animation(&paths, leading, &latest)?;
    for path in &paths[..paths.len() - 1] {
        album.add_fields(path, &Snapshot::open(path)?, leading, false)?;
    }
    album.add_fields(&latest_path, &latest, leading, true)?;
    Ok([album.pictures.into_inner(), winds].concat())
}

/// A field that the snapshots lack may be asked for if it is among the pictures of the `slices`.
fn leading_field<'a>(fields: &'a [Field], wishes: &Wishes, slices: &[PathBuf]) -> Result<&'a Field> {
    let named = |name: &str| fields.iter().find(|field| field.name == name);
    let is_sliced = |name: &str| slices.iter().any(|path| stem(path).ends_with(&format!("_{name}")));
    if let Some(name) = wishes.field.as_deref().filter(|name| named(name).is_none() && !is_sliced(name)) {
        let valid = Vec::from_iter(fields.iter().map(|field| field.name.as_str()));
        return Err(Error::Input(format!("--field: {}", unknown_name("field", name, &valid))));
    }
    Ok(wishes.field.as_deref().into_iter().chain(LEADING_FIELDS).find_map(named).unwrap_or(&fields[0]))
}

/// The pictures of one run.
struct Album {
    folder: PathBuf,
    geometry: Geometry,
    pictures: RefCell<Vec<PathBuf>>,
}

impl Album {
    fn add_tables(&self, run: &Path, fields: &[Field]) -> Result<()> {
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

    fn add_statistics(&self, run: &Path) -> Result<()> {
        let Some(records) = Records::read(&run.join("statistics.nc"))?.transpose()? else { return Ok(()) };
        self.add("statistics_profiles", statistics::profiles(&records).draw())?;
        if let Some(sheet) = statistics::series(&records) {
            self.add("statistics_series", sheet.draw())?;
        }
        statistics::sections(&records).try_for_each(|(name, canvas)| self.add(&format!("time_height_{name}"), canvas))
    }

    /// The `leading` field and the clouds, or `all` the fields.
    fn add_fields(&self, path: &Path, snapshot: &Snapshot, leading: &Field, all: bool) -> Result<()> {
        let (read, time) = (|name: &str| self.read(snapshot, name), snapshot.time());
        let stem = stem(path);
        let number = stem.rsplit(|letter: char| !letter.is_ascii_digit()).next().unwrap_or_default();
        if Water::is_among(snapshot.fields()) && snapshot.fields().iter().any(|field| field.name == "rho") {
            let water = Water::new([read("rho")?, read("qv")?, read("qc")?, read("qr")?]);
            let section = if snapshot.dimensions() == 2 {
                Slice::whole(&self.geometry)
            } else {
                self.add(&format!("water_path_{number}"), water.seen_from_above(time, &self.geometry))?;
                let [upright, _] = Slice::through(&self.geometry, water.wettest());
                upright
            };
            self.add(&format!("clouds_{number}"), water.section(time, section))?;
        }
        let mut fields = Vec::from_iter(snapshot.fields().iter().filter(|field| all || field.name == leading.name));
        fields.sort_by_key(|field| field.name == leading.name);
        let (slices, when) = (self.slices(snapshot)?, labels::when(time, None));
        fields.into_iter().try_for_each(|field| {
            self.add(&format!("{}_{number}", field.name), field::draw(field, &when, &read(&field.name)?, &slices, None))
        })
    }

    fn add_mean(&self, mean: &Snapshot) -> Result<()> {
        let (slices, when) = (self.slices(mean)?, labels::when(mean.time(), mean.since()));
        mean.fields().iter().try_for_each(|field| {
            let canvas = field::draw(field, &when, &self.read(mean, &field.name)?, &slices, None);
            self.add(&format!("mean_{}", field.name), canvas)
        })
    }

    /// On one scale, and in the slices of the `latest` snapshot.
    fn add_animation(&self, paths: &[&PathBuf], field: &Field, latest: &Snapshot) -> Result<()> {
        let mut snapshots: Vec<Snapshot> = paths.iter().map(|path| Snapshot::open(path)).collect::<Result<_>>()?;
        snapshots.retain(|snapshot| snapshot.fields().iter().any(|other| other.name == field.name));
        if snapshots.len() < animation::FEWEST_FRAMES {
            return Ok(());
        }
        let slices = self.slices(latest)?;
        let ranges =
            snapshots.iter().map(|snapshot| Ok(field::shown_range(&self.read(snapshot, &field.name)?, &slices)));
        let scale = range(ranges.collect::<Result<Vec<_>>>()?.into_iter().flatten());
        self.animate(&field.name, snapshots.len(), |index| {
            let (when, values) =
                (labels::when(snapshots[index].time(), None), self.read(&snapshots[index], &field.name)?);
            field::draw(field, &when, &values, &slices, Some(scale))
        })
    }

    fn read(&self, snapshot: &Snapshot, name: &str) -> Result<Vec<f64>> {
        match snapshot.read(name)? {
            values if values.len() == slice::cell_count(&self.geometry) => Ok(values),
            _ => {
                Err(Error::Input(format!("{} is of another mesh than the latest snapshot", snapshot.path().display())))
            }
        }
    }

    /// In 3D they pass through the cell of the greatest |w| or, in air at rest, the greatest |θ′|. Without those
    /// fields, it is that of the first.
    fn slices(&self, snapshot: &Snapshot) -> Result<Vec<Slice>> {
        if snapshot.dimensions() == 2 {
            return Ok(vec![Slice::whole(&self.geometry)]);
        }
        let names = Vec::from_iter(snapshot.fields().iter().map(|field| field.name.as_str()));
        let mut values = Vec::new();
        for name in ["w", "theta_perturbation"].into_iter().filter(|name| names.contains(name)) {
            if values.iter().all(|&value| value == 0.0) {
                values = self.read(snapshot, name)?;
            }
        }
        let values = if values.is_empty() { self.read(snapshot, names[0])? } else { values };
        Ok(Slice::through(&self.geometry, peak(&values)).into())
    }

    fn add(&self, name: &str, canvas: Drawn<Canvas>) -> Result<()> {
        self.save(name, "png", |path| canvas?.save(path))
    }

    fn animate(&self, name: &str, frames: usize, draw: impl FnMut(usize) -> Drawn<Canvas>) -> Result<()> {
        if frames < animation::FEWEST_FRAMES {
            Ok(())
        } else {
            self.save(name, "gif", |path| animation::save(path, frames, draw))
        }
    }

    fn save(&self, name: &str, extension: &str, write: impl FnOnce(&Path) -> Drawn) -> Result<()> {
        let path = self.folder.join(format!("{}.{extension}", labels::file_stem(name)));
        let written = std::fs::create_dir_all(&self.folder).map_err(Into::into).and_then(|()| write(&path));
        written.map_err(|cause| Error::Run(format!("cannot write {}: {cause}", path.display())))?;
        self.pictures.borrow_mut().push(path);
        Ok(())
    }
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

/// The cell of the greatest magnitude.
fn peak(values: &[f64]) -> usize {
    let [low, high] = range(values.iter().copied());
    // Of equals, as in a flow that is uniform along y, the middle one.
    let peaks: Vec<usize> =
        (0..values.len()).filter(|&cell| values[cell].abs() >= 0.999_999 * high.max(-low)).collect();
    peaks.get(peaks.len() / 2).copied().unwrap_or(0)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
