//! `[output]` and `[tracers]`, whose names end up in datasets, columns and file names.

use gea_input::document::Node;
use gea_input::expression::is_identifier;
use gea_input::{PerAxis, Result};
use gea_mesh::BoxMesh;
use gea_physics::settings::Tracer;

use super::moisture;
use super::reader::{Reader, refuse_repeated_names, vector};
use super::time::period;
use crate::keys::KnownKeys;
use crate::{Line, Output, Probe, Profiles, Statistics};

const LONGEST_NAME: usize = 64;
const MOST_LINE_POINTS: u64 = 1_000_000;
const LONGEST_STRIDE: u64 = 1_000_000_000;
/// More snapshots than this are probably a slip.
const MANY_SNAPSHOTS: f64 = 1e4;
/// The root holds them all.
const MOST_WINDOWS: f64 = 1e5;

impl Reader<'_> {
    pub(super) fn tracers(&mut self, table: &Node) -> Result<Vec<Tracer>> {
        named(table, |name, node| {
            if gea_physics::variable::is_reserved(&name) || (self.is_moist && moisture::is_reserved(&name)) {
                return Err(node.error(format!("the name `{name}` is taken in the results; choose another name")));
            }
            Ok(Tracer { name, initial: self.expression(node)? })
        })
    }

    pub(super) fn output(&mut self, table: &Node, end: f64, mesh: Option<&BoxMesh>) -> Result<Output> {
        let interval = table.optional("interval", |node| period(node, end))?;
        if let Some(count) = interval.map(|interval| end / interval).filter(|&count| count > MANY_SNAPSHOTS) {
            self.warn(&table.table("interval"), format!("this makes {count:.0} snapshots; the unit is seconds"));
        }
        Ok(Output {
            interval,
            checkpoint_interval: table.optional("checkpoint_interval", |node| period(node, end))?,
            series_every: table.setting("series_every")?.whole(1, LONGEST_STRIDE)?,
            probes: named(&table.table("probes"), |name, node| Ok(Probe { name, at: point(node, mesh)? }))?,
            lines: named(&table.table("lines"), |name, node| line(name, node, mesh))?,
            profiles: table.optional("profiles", |node| self.profiles(node, end))?,
            statistics: table.optional("statistics", |node| statistics(node, end))?,
        })
    }

    fn profiles(&mut self, table: &Node, end: f64) -> Result<Profiles> {
        let start = table.setting("start")?.non_negative()?;
        // Not an error: a later restart may run on past the start.
        if start > end {
            self.warn(&table.table("start"), format!("the run ends at {end} s, before any profile is averaged"));
        }
        Ok(Profiles { start, every: table.setting("every")?.whole(1, LONGEST_STRIDE)? })
    }
}

fn statistics(table: &Node, end: f64) -> Result<Statistics> {
    let node = table.setting("window")?;
    let window = node.origin.given(node.positive()?);
    if end / window.value > MOST_WINDOWS {
        return Err(node.error(format!("this makes more than {MOST_WINDOWS} records; make it longer, in seconds")));
    }
    Ok(Statistics { window, every: table.setting("every")?.whole(1, LONGEST_STRIDE)? })
}

/// Reads each entry of a table whose keys are names, which must be plain text in every output format, and distinct
/// on a file system that ignores letter case.
fn named<T>(table: &Node, mut read: impl FnMut(String, &Node) -> Result<T>) -> Result<Vec<T>> {
    refuse_repeated_names(table, str::to_lowercase)?;
    let entry = |(name, node): (&str, &Node)| {
        if !is_identifier(name) || name.len() > LONGEST_NAME {
            let rule = format!("at most {LONGEST_NAME} letters, digits and underscores, with a letter first");
            return Err(node.error(format!("this name goes into the results, so it must be {rule}")));
        }
        read(name.to_owned(), node)
    };
    table.entries().map(entry).collect()
}

/// In a 3D box, [x, z] lies halfway along y, so that a 2D case can be given a depth with `--set`.
fn point(node: &Node, mesh: Option<&BoxMesh>) -> Result<PerAxis<f64>> {
    let mut point = vector(node, mesh.map(|mesh| mesh.dimensions).filter(|&count| count == 2), Node::number)?;
    if let Some(mesh) = mesh.filter(|mesh| mesh.dimensions > point.value.len()) {
        point.value.insert(1, mesh.origin[1] + 0.5 * mesh.size.value[1]);
    }
    Ok(point)
}

fn line(name: String, table: &Node, mesh: Option<&BoxMesh>) -> Result<Line> {
    let (from, to) = (point(&table.setting("from")?, mesh)?, point(&table.setting("to")?, mesh)?);
    if from.value == to.value {
        return Err(to.error("the line ends where it starts; for one point, use [output.probes]"));
    }
    let points = table.optional("points", |node| node.whole(2, MOST_LINE_POINTS))?;
    Ok(Line { name, from, to, points: points.map(|count| count as usize) })
}
