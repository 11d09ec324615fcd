//! `[output]` and `[tracers]`, whose names end up in datasets, columns and file names.

use gea_input::document::Node;
use gea_input::expression::is_identifier;
use gea_input::{PerAxis, Result};
use gea_mesh::BoxMesh;
use gea_physics::settings::Tracer;

use super::date::date;
use super::moisture;
use super::reader::{Reader, refuse_repeated_names, vector};
use super::time::period;
use crate::keys::{FORMATS, KnownKeys, PRECISIONS};
use crate::{Cut, FieldNames, Line, Means, Output, Probe, Profiles, Slice, Statistics};

const LONGEST_NAME: usize = 64;
const MOST_LINE_POINTS: u64 = 1_000_000;
const LONGEST_STRIDE: u64 = 1_000_000_000;
/// More files of one kind than this are probably a slip.
const MANY_FILES: f64 = 1e4;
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
        Ok(Output {
            interval: table.optional("interval", |node| self.interval(node, end, "snapshots"))?,
            checkpoint_interval: table.optional("checkpoint_interval", |node| period(node, end))?,
            series_every: table.setting("series_every")?.whole(1, LONGEST_STRIDE)?,
            is_cf: table.setting("format")?.word(FORMATS)? == "cf",
            fields: table.optional("fields", field_names)?,
            is_single: table.setting("precision")?.word(PRECISIONS)? == "single",
            compression: table.setting("compression")?.whole(0, 9)? as u8,
            date: date(&table.setting("date")?)?,
            slices: named(&table.table("slices"), |name, node| self.slice(name, node, end))?,
            means: table.optional("means", |node| self.means(node, end))?,
            probes: named(&table.table("probes"), |name, node| Ok(Probe { name, at: point(node, mesh)? }))?,
            lines: named(&table.table("lines"), |name, node| line(name, node, mesh))?,
            profiles: table.optional("profiles", |node| self.profiles(node, end))?,
            statistics: table.optional("statistics", |node| statistics(node, end))?,
        })
    }

    /// The time between `files`.
    fn interval(&mut self, node: &Node, end: f64, files: &str) -> Result<f64> {
        let interval = period(node, end)?;
        if end / interval > MANY_FILES {
            self.warn(node, format!("this makes {:.0} {files}; the unit is seconds", end / interval));
        }
        Ok(interval)
    }

    fn slice(&mut self, name: String, table: &Node, end: f64) -> Result<Slice> {
        let interval = table.optional("interval", |node| self.interval(node, end, "files"))?;
        let fields = table.optional("fields", field_names)?;
        let plane = ["x", "y", "z"].into_iter().enumerate().find_map(|(axis, name)| Some((axis, table.get(name)?)));
        let cut = match (table.get("height"), plane) {
            (Some(node), _) => node.origin.given(Cut::Height(node.positive()?)),
            (None, Some((axis, node))) => node.origin.given(Cut::Plane(axis, node.number()?)),
            (None, None) => return Err(table.error("say where the slice lies, with one of height, x, y and z")),
        };
        Ok(Slice { name, cut, interval, fields })
    }

    fn means(&mut self, table: &Node, end: f64) -> Result<Means> {
        let start = table.setting("start")?.non_negative()?;
        if start >= end {
            self.warn(&table.table("start"), format!("the run ends at {end} s, before any mean is taken"));
        }
        Ok(Means {
            start,
            window: table.optional("window", |node| self.interval(node, end, "files"))?,
            fields: table.optional("fields", field_names)?,
            has_variances: table.setting("variances")?.flag()?,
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

/// A list of names, or one alone.
fn field_names(node: &Node) -> Result<FieldNames> {
    const WHAT: &str = "a list of the names of fields, such as [\"u\", \"w\", \"theta\"]";
    let name = |entry: &Node| entry.as_str().map(|name| name.trim().to_owned()).ok_or_else(|| node.expected(WHAT));
    match if node.is_list() { node.list(name)? } else { vec![name(node)?] } {
        names if names.is_empty() => Err(node.expected(WHAT)),
        names => Ok(node.origin.given(names)),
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
