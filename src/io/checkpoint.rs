//! Checkpoints: the solver's arrays in global order, and a JSON header with everything else.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hdf5_metno::File;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::attribute::{number, set_number, text};
use super::collective::{add_group, checksum, declare, store, write_file};
use super::slab::{Slabs, share};
use super::{cause, ffi, too_new};
use crate::error::{Error, Result};
use crate::mesh::Domain;
use crate::parallel::World;
use crate::scheme::Solver;

const KIND: &str = "checkpoint";

/// What a checkpoint holds beside the solver's own memory.
pub struct Contents<T> {
    /// The state of the time loop.
    pub run: T,
    /// The running sums of the diagnostics.
    pub diagnostics: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
struct Header<T> {
    cells: u64,
    mesh: BTreeMap<String, String>,
    /// By the name of the array.
    checksums: BTreeMap<String, u64>,
    numbers: BTreeMap<String, Exact>,
    diagnostics: Vec<Exact>,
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

/// Saves a surveyed state, unless any of it is not finite. Collective, and so is its failure.
pub fn write_checkpoint<T: Serialize>(
    path: &Path,
    domain: &Domain,
    solver: &dyn Solver,
    contents: Contents<T>,
) -> Result<()> {
    let (mesh, names) = (solver.mesh(), solver.memory());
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
        numbers: solver.numbers().into_iter().map(|(name, value)| (name, Exact(value))).collect(),
        diagnostics: contents.diagnostics.into_iter().map(Exact).collect(),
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
    write_file(mesh.world(), path, KIND, outline, &arrays, |index| slabs.collect(solver.save(&names[index])))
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
}

/// A checkpoint that has passed its checksums, and belongs to the mesh in use.
pub struct Checkpoint<T> {
    path: PathBuf,
    header: Header<T>,
}

impl<T: DeserializeOwned> Checkpoint<T> {
    /// Collective, and so is its failure.
    pub fn open(world: &World, path: &Path, domain: &Domain) -> std::result::Result<Self, Unusable> {
        let json: std::result::Result<Vec<u8>, Unusable> =
            world.broadcast(0, world.is_root().then(|| read_header(path)));
        let header: Header<T> = serde_json::from_slice(&json?)
            .map_err(|error| Unusable::Refused(format!("its header is not understood: {error}")))?;
        if let Some(difference) = difference(&header.mesh, &domain.identity()) {
            return Err(Unusable::Refused(format!("the mesh has changed: {difference}")));
        }
        let checkpoint = Self { path: path.to_owned(), header };
        checkpoint.verify(world).map_err(|error| Unusable::Damaged(error.to_string()))?;
        Ok(checkpoint)
    }

    pub fn run(&self) -> &T {
        &self.header.run
    }

    /// Puts the saved state into `solver`. Collective, and so is its failure.
    pub fn restore(self, solver: &mut dyn Solver) -> Result<Contents<T>> {
        let world = solver.mesh().world().clone();
        let slabs = Slabs::new(solver.mesh(), self.header.cells);
        let failed = |error| Error::Run(format!("cannot read {}: {error}", self.path.display()));
        let file = world.agree(File::open(&self.path).map_err(|error| failed(cause(&error))))?;
        for name in solver.memory().iter().filter(|&name| self.header.checksums.contains_key(name)) {
            let slab = world.agree(self.slab(&file, name, &world).map_err(|error| failed(cause(&error))))?;
            solver.restore(name, &slabs.spread(slab));
        }
        let Header { numbers, diagnostics, run, .. } = self.header;
        solver.resume(&numbers.into_iter().map(|(name, number)| (name, number.0)).collect());
        Ok(Contents { run, diagnostics: diagnostics.iter().map(|number| number.0).collect() })
    }

    /// Each rank reads by itself, so that a damaged file cannot strand one inside a collective call.
    fn slab(&self, file: &File, name: &str, world: &World) -> hdf5_metno::Result<Vec<f64>> {
        ffi::read_range(&file.dataset(&array_path(name))?, share(self.header.cells, world))
    }

    fn verify(&self, world: &World) -> Result<()> {
        let Header { cells, checksums, .. } = &self.header;
        let parts: hdf5_metno::Result<Vec<u64>> = File::open(&self.path).and_then(|file| {
            checksums.keys().map(|name| Ok(checksum(share(*cells, world), self.slab(&file, name, world)?))).collect()
        });
        let found = world.sum(&world.agree(parts.map_err(|error| Error::Run(cause(&error))))?);
        match checksums.iter().zip(found).find(|((_, expected), found)| *expected != found) {
            Some(((name, _), _)) => Err(Error::Run(format!("{name} fails its checksum"))),
            None => Ok(()),
        }
    }
}

fn read_header(path: &Path) -> std::result::Result<Vec<u8>, Unusable> {
    std::fs::File::open(path).map_err(|error| Unusable::Refused(error.to_string()))?;
    let damaged = |error: hdf5_metno::Error| Unusable::Damaged(cause(&error));
    let file = File::open(path).map_err(damaged)?;
    if text(&file, "kind").map_err(damaged)? != KIND {
        return Err(Unusable::Refused("it is not a checkpoint; those are in a run's `checkpoints` folder".into()));
    }
    if let Some(reason) = too_new(number(&file, "format_version").map_err(damaged)?) {
        return Err(Unusable::Refused(reason));
    }
    let stored = file.dataset("header").map_err(damaged)?;
    let json: Vec<u8> = stored.read_raw().map_err(damaged)?;
    if number::<u64>(&stored, "checksum").map_err(damaged)? != xxh3_64(&json) {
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
