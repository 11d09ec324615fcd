//! `[mesh]`.

use gea_geo::EsriGrid;
use gea_input::document::Node;
use gea_input::{Given, Result};
use gea_mesh::{BoxMesh, HeightGrid, MeshSource, Terrain};

use super::reader::{Reader, vector};
use super::regions::add_regions;
use super::site::SITE_KEYS;
use crate::keys::{KnownKeys, PERIODIC_AXES};

const LARGEST_GRID_MIB: u64 = 256;
/// No machine holds this many cells, and no count derived from fewer overflows.
const MOST_CELLS: f64 = 1e15;
/// The shortest and the longest side of a box (m): far outside real use, and far inside what the arithmetic holds.
const SHORTEST: f64 = 1e-6;
const LONGEST: f64 = 1e9;
/// A box no higher than this (m) was probably given in kilometres.
const LOW_TOP: f64 = 40.0;
/// How far from a whole number of cells a rounded spacing, such as 33.33333333, may lead.
const CELL_COUNT_TOLERANCE: f64 = 1e-6;

impl Reader<'_> {
    pub(super) fn mesh(&mut self, document: &Node) -> Result<MeshSource> {
        let table = &document.table("mesh");
        if let Some(node) = table.get("file") {
            return self.mesh_file(document, node).map(MeshSource::File);
        }
        if let Some(node) = table.get("up") {
            return Err(node.error("has no effect without mesh.file, since z is up in a generated mesh; remove it"));
        }
        let mut mesh = self.box_mesh(table)?;
        add_regions(table, &mut mesh)?;
        Ok(MeshSource::Box(mesh))
    }

    fn box_mesh(&mut self, table: &Node) -> Result<BoxMesh> {
        if let Some(file) = table.get("elevation_file") {
            return self.site(table, file);
        }
        if let Some(node) = SITE_KEYS.iter().find_map(|name| table.get(name)) {
            return Err(node.error("has no effect without mesh.elevation_file; remove it"));
        }
        let size = vector(&table.setting("size")?, None, side_length)?;
        let dimensions = size.value.len();
        self.dimensions = Some(dimensions);
        let origin = table.optional("origin", |node| vector(node, self.dimensions, coordinate))?;
        let cells = cells(table, &size.value, false)?;
        let mut mesh = BoxMesh {
            dimensions,
            origin: origin.map_or([0.0; 3], |origin| with_y(&origin.value, 0.0)),
            size: size.origin.given(with_y(&size.value, 1.0)),
            periodic: periodic(&table.setting("periodic")?, dimensions)?,
            terrain: None,
            stretch: stretch(&table.setting("stretch")?, cells.value[2])?,
            cells,
            refinements: Vec::new(),
            obstacles: Vec::new(),
        };
        if mesh.size.value[2] <= LOW_TOP {
            self.warn(
                &table.table("size"),
                format!("the box is only {} m high; the unit is metres", mesh.size.value[2]),
            );
        }
        mesh.terrain = self.terrain(table, &mesh)?;
        self.is_above_sea = mesh.origin[2] != 0.0 || matches!(mesh.terrain, Some(Terrain::Grid(_)));
        Ok(mesh)
    }

    fn terrain(&mut self, table: &Node, mesh: &BoxMesh) -> Result<Option<Terrain>> {
        if let Some(node) = table.get("terrain") {
            return Ok(Some(Terrain::Expression(self.expression_in(node, &["x", "y"])?)));
        }
        let parse = |text: &str| {
            let EsriGrid { corner, spacing, counts, values } = EsriGrid::parse(text)?;
            let grid = HeightGrid::new(corner, spacing, counts, values);
            let grid = if mesh.dimensions == 2 { grid.middle_section() } else { grid };
            let [low, high] =
                [0.0, 1.0].map(|part| [0, 1].map(|axis| mesh.origin[axis] + part * mesh.size.value[axis]));
            grid.check_covers(low, high).map(|()| grid)
        };
        let grid =
            table.optional("terrain_file", |node| self.text_file(node, "terrain.asc", LARGEST_GRID_MIB, parse))?;
        Ok(grid.map(Terrain::Grid))
    }
}

pub fn side_length(node: &Node) -> Result<f64> {
    let what = format!("a positive length of at least {SHORTEST:e} and at most {LONGEST:e} m");
    node.number_where(&what, |length| (SHORTEST..=LONGEST).contains(&length))
}

pub fn coordinate(node: &Node) -> Result<f64> {
    node.number_where(&format!("a coordinate at most {LONGEST:e} m from zero"), |value| value.abs() <= LONGEST)
}

/// Three entries from two or three.
pub fn with_y(entries: &[f64], y: f64) -> [f64; 3] {
    [entries[0], if entries.len() == 3 { entries[1] } else { y }, entries[entries.len() - 1]]
}

/// If the `depth_is_free`, as between the ground and a given top, the spacing need not divide it.
pub fn cells(table: &Node, size: &[f64], depth_is_free: bool) -> Result<Given<[usize; 3]>> {
    let dimensions = Some(size.len());
    let (node, counts) = if let Some(node) = table.get("cells") {
        let count = |entry: &Node| entry.number_where("a positive whole number", |n| n >= 1.0 && n.fract() == 0.0);
        (node, vector(node, dimensions, count)?.value)
    } else if let Some(node) = table.get("spacing") {
        let spacing = match node.is_list() {
            true => vector(node, dimensions, Node::positive)?.value,
            false => vec![node.positive()?; size.len()],
        };
        let count = |axis: usize| match depth_is_free && axis + 1 == size.len() {
            true => Ok((size[axis] / spacing[axis]).round().max(1.0)),
            false => divide(node, size[axis], spacing[axis]),
        };
        (node, (0..size.len()).map(count).collect::<Result<_>>()?)
    } else {
        return Err(table.error("give either mesh.spacing (m) or mesh.cells"));
    };
    let total: f64 = counts.iter().product();
    if total > MOST_CELLS {
        return Err(node.error(format!("a mesh of {total:.1e} cells cannot fit in memory; make it coarser")));
    }
    Ok(node.origin.given(with_y(&counts, 1.0).map(|count| count as usize)))
}

/// The number of cells of this `spacing` in `size`.
fn divide(node: &Node, size: f64, spacing: f64) -> Result<f64> {
    let exact = size / spacing;
    let count = exact.round().max(1.0);
    if (exact - count).abs() > CELL_COUNT_TOLERANCE + 4.0 * f64::EPSILON * count {
        return Err(node.error(format!(
            "{spacing} m does not divide the {size} m of mesh.size ({exact:.3} cells); use a spacing of {} or a size \
             of {}, or give mesh.cells",
            size / count,
            spacing * count
        )));
    }
    Ok(count)
}

pub fn periodic(node: &Node, dimensions: usize) -> Result<[bool; 2]> {
    let axis = |entry: &Node| match entry.word(PERIODIC_AXES) {
        Ok("y") if dimensions == 2 => Err(entry.error("a 2D mesh has the axes x and z, and only x can be periodic")),
        axis => axis,
    };
    let axes = if node.is_list() { node.list(axis)? } else { vec![axis(node)?] };
    Ok([axes.contains(&"x"), axes.contains(&"y")])
}

pub fn stretch(node: &Node, layers: usize) -> Result<f64> {
    let stretch = node.number_where("a ratio from 0.001 to 10000", |ratio| (1e-3..=1e4).contains(&ratio))?;
    if layers == 1 && stretch != 1.0 {
        return Err(node.error("has no effect on a mesh of one layer; remove it"));
    }
    Ok(stretch)
}
