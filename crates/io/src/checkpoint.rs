//! Checkpoints: the solver's arrays in global order, and a JSON header with everything else.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};

use gea_input::{Error, Result};
use gea_mesh::{Domain, Restartable};
use gea_parallel::World;
use hdf5_metno::File;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::attribute::{number, set_number, text};
use super::collective::{add_group, checksum, declare, store, stored_checksum, write_file};
use super::failure::{cannot_read, cause, is_system_error, read_through};
use super::ffi;
use super::format::{Format, too_new};
use super::slab::{Slabs, share};

/// In version 1, `rk3` saved a mass flux, as `piso` does. The solver converts it.
const FORMAT: Format = Format { kind: "checkpoint", version: 2 };

/// What a checkpoint holds beside the solver's arrays and numbers.
pub struct Contents<T> {
    /// The state of the time loop.
    pub run: T,
    /// The running sums of the diagnostics.
    pub diagnostics: Vec<f64>,
    /// The window of the statistics that is under way.
    pub statistics: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Header<T> {
    cells: u64,
    mesh: BTreeMap<String, String>,
    /// By the name of the array.
    checksums: BTreeMap<String, u64>,
    numbers: BTreeMap<String, Exact>,
    diagnostics: Vec<Exact>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    statistics: Vec<Exact>,
    run: T,
}

/// A number as text, since JSON has no infinity.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct Exact(f64);

impl From<Exact> for String {
    fn from(number: Exact) -> Self {
        format!("{:?}", number.0)
    }
}

impl TryFrom<String> for Exact {
    type Error = std::num::ParseFloatError;

    fn try_from(text: String) -> std::result::Result<Self, Self::Error> {
        text.parse().map(Self)
    }
}

/// Saves a measured state, unless any of it is not finite. Collective, and so is its failure.
pub fn write_checkpoint<T: Serialize>(
    path: &Path,
    domain: &Domain,
    solver: &dyn Restartable,
    contents: Contents<T>,
) -> Result<()> {
    let (mesh, names) = (solver.mesh(), solver.saved_arrays());
    let parts = names.iter().map(|name| match solver.save(name) {
        values if values.iter().all(|value| value.is_finite()) => {
            Ok(checksum(mesh.cells().map(|cell| cell.id), values))
        }
        _ => Err(Error::Run(format!("{name} is not finite, so no checkpoint of this state is written"))),
    });
    let parts: Vec<u64> = mesh.world().agree(parts.collect())?;
    let header = Header {
        cells: domain.cells(),
        mesh: domain.identity().into_iter().collect(),
        checksums: names.iter().cloned().zip(mesh.world().sum(&parts)).collect(),
        numbers: solver.saved_numbers().into_iter().map(|(name, value)| (name, Exact(value))).collect(),
        diagnostics: contents.diagnostics.into_iter().map(Exact).collect(),
        statistics: contents.statistics.into_iter().map(Exact).collect(),
        run: contents.run,
    };
    let arrays: Vec<String> = names.iter().map(|name| array_path(name)).collect();
    let outline = |file: &File| {
        let json = serde_json::to_vec(&header).map_err(|error| error.to_string())?;
        let stored = store(file, "header", &[json.len()], &json)?;
        set_number(&stored, "checksum", xxh3_64(&json))?;
        add_group(file, "state")?;
        arrays.iter().try_for_each(|name| declare(file, name, &[header.cells as usize]).map(drop))
    };
    let slabs = Slabs::new(mesh, header.cells);
    write_file(mesh.world(), path, FORMAT, outline, &arrays, |index| slabs.collect(solver.save(&names[index])))
}

fn array_path(name: &str) -> String {
    format!("state/{name}")
}

/// Why a checkpoint cannot be used.
#[derive(Serialize, Deserialize)]
pub enum Unusable {
    /// Its contents are spoilt, so an older one may take its place.
    Damaged(String),
    /// It may well be whole, but is not for this case or this program.
    Refused(String),
    /// The system failed to deliver it, which says nothing of its contents.
    Unreadable(String),
}

impl From<hdf5_metno::Error> for Unusable {
    fn from(error: hdf5_metno::Error) -> Self {
        if is_system_error(&error) { Self::Unreadable(cause(&error)) } else { Self::Damaged(cause(&error)) }
    }
}

type Checked<T> = std::result::Result<T, Unusable>;

/// A checkpoint that has passed its checksums, and belongs to the mesh in use.
pub struct Checkpoint<T> {
    path: PathBuf,
    header: Header<T>,
}

impl<T: DeserializeOwned> Checkpoint<T> {
    /// Collective, and so is its failure.
    pub fn open(world: &World, path: &Path, domain: &Domain) -> Checked<Self> {
        match Self::check(world, path, domain) {
            Err(Unusable::Damaged(sign)) => Err(world.broadcast(0, world.is_root().then(|| prove_damage(path, &sign)))),
            checked => checked,
        }
    }

    fn check(world: &World, path: &Path, domain: &Domain) -> Checked<Self> {
        let json: Checked<Vec<u8>> = world.broadcast(0, world.is_root().then(|| read_header(path)));
        let header = Header::<T>::parse(&json?)?;
        if let Some(difference) = difference(&header.mesh, &domain.identity()) {
            return Err(Unusable::Refused(format!("the mesh has changed: {difference}")));
        }
        // `World::agree` shares only an `Error`, so `Run` stands for `Unreadable` here, and `Input` for `Damaged`.
        let parts = header.measure(path, share(header.cells, world)).map_err(|error| match is_system_error(&error) {
            true => Error::Run(format!("{} on rank {}", cause(&error), world.rank())),
            false => Error::Input(cause(&error)),
        });
        match world.agree(parts) {
            Ok(parts) => header.compare(&world.sum(&parts))?,
            Err(Error::Input(reason)) => return Err(Unusable::Damaged(reason)),
            Err(error) => return Err(Unusable::Unreadable(error.to_string())),
        }
        Ok(Self { path: path.to_owned(), header })
    }

    pub fn run(&self) -> &T {
        &self.header.run
    }

    /// Puts the saved state into `solver`. Collective, and so is its failure.
    pub fn restore(self, solver: &mut dyn Restartable) -> Result<Contents<T>> {
        let world = solver.mesh().world().clone();
        let slabs = Slabs::new(solver.mesh(), self.header.cells);
        let failed = |error| cannot_read(&self.path, error);
        let range = share(self.header.cells, &world);
        let file = (!range.is_empty()).then(|| File::open(&self.path)).transpose();
        let file = world.agree(file.map_err(|error| failed(cause(&error))))?;
        for name in solver.accepted_arrays().iter().filter(|&name| self.header.checksums.contains_key(name)) {
            let slab = file.as_ref().map_or(Ok(Vec::new()), |file| read(file, name, range.clone()));
            let slab = world.agree(slab.map_err(|error| failed(cause(&error))))?;
            if world.sum(&[checksum(range.clone(), slab.iter().copied())])[0] != self.header.checksums[name] {
                return Err(failed(format!("{name} has changed since it was checked")));
            }
            solver.restore(name, &slabs.spread(slab));
        }
        let Header { numbers, diagnostics, statistics, run, .. } = self.header;
        solver.resume(&numbers.into_iter().map(|(name, number)| (name, number.0)).collect());
        let [diagnostics, statistics] =
            [diagnostics, statistics].map(|all| all.iter().map(|number| number.0).collect());
        Ok(Contents { run, diagnostics, statistics })
    }
}

impl<T: DeserializeOwned> Header<T> {
    fn parse(json: &[u8]) -> Checked<Self> {
        serde_json::from_slice(json)
            .map_err(|error| Unusable::Refused(format!("its header is not understood: {error}")))
    }

    /// What the positions `range` add to each array's checksum.
    fn measure(&self, path: &Path, range: Range<u64>) -> hdf5_metno::Result<Vec<u64>> {
        if range.is_empty() {
            return Ok(vec![0; self.checksums.len()]);
        }
        let file = File::open(path)?;
        self.checksums.keys().map(|name| stored_checksum(&file.dataset(&array_path(name))?, range.clone())).collect()
    }

    fn compare(&self, found: &[u64]) -> Checked<()> {
        match self.checksums.iter().zip(found).find(|((_, expected), found)| expected != found) {
            Some(((name, _), _)) => Err(Unusable::Damaged(format!("{name} fails its checksum"))),
            None => Ok(()),
        }
    }
}

/// Each writer reads by itself, so that a damaged file cannot strand one inside a collective call.
fn read(file: &File, name: &str, range: Range<u64>) -> hdf5_metno::Result<Vec<f64>> {
    ffi::read_range(&file.dataset(&array_path(name))?, range)
}

/// A `sign` of damage may come from a transient fault, or from one node. It counts only if one process can
/// read every byte of the file, and then finds damage again.
fn prove_damage(path: &Path, sign: &str) -> Unusable {
    let second_look = || {
        read_through(path).map_err(|error| Unusable::Unreadable(error.to_string()))?;
        let header = Header::<IgnoredAny>::parse(&read_header(path)?)?;
        header.compare(&header.measure(path, 0..header.cells)?)
    };
    second_look().err().unwrap_or(Unusable::Unreadable(format!("it seemed damaged ({sign}), but not at a second look")))
}

fn read_header(path: &Path) -> Checked<Vec<u8>> {
    match std::fs::File::open(path).and_then(|file| file.metadata()) {
        Ok(found) if found.is_dir() => return Err(Unusable::Refused("it is a folder".into())),
        Err(error) if error.kind() == ErrorKind::NotFound => return Err(Unusable::Refused(error.to_string())),
        found => found.map_err(|error| Unusable::Unreadable(error.to_string()))?,
    };
    let file = File::open(path)?;
    if text(&file, "kind")? != FORMAT.kind {
        return Err(Unusable::Damaged("it is not a checkpoint; those are in a run's `checkpoints` folder".into()));
    }
    if let Some(reason) = too_new(number(&file, "format_version")?, FORMAT) {
        return Err(Unusable::Refused(reason));
    }
    let stored = file.dataset("header")?;
    let json: Vec<u8> = stored.read_raw()?;
    if number::<u64>(&stored, "checksum")? != xxh3_64(&json) {
        return Err(Unusable::Damaged("its header fails its checksum".into()));
    }
    Ok(json)
}

/// Names the facts of the mesh that are not as they were.
fn difference(saved: &BTreeMap<String, String>, now: &[(String, String)]) -> Option<String> {
    let changed = now.iter().filter(|(name, value)| saved.get(name) != Some(value)).map(|(name, value)| {
        format!("{name} was {} and is now {value}", saved.get(name).map_or("not set", String::as_str))
    });
    let gone = saved.iter().filter(|(name, _)| now.iter().all(|fact| fact.0 != **name));
    let all: Vec<_> =
        changed.chain(gone.map(|(name, value)| format!("{name} was {value} and is now not set"))).collect();
    (!all.is_empty()).then(|| all.join("; "))
}
