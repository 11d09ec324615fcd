//! The keys that name geographic files: the box over an elevation file, and the map of roughness.

use gea_geo::{CoordinateSystem, Map, Points, Raster, Reading, Sampled, Surface, Transform, projection_file};
use gea_input::document::Node;
use gea_input::{Given, Result};
use gea_mesh::{BoxMesh, HeightGrid, Terrain};

use super::mesh::{cells, coordinate, periodic, side_length, stretch, with_y};
use super::reader::{Reader, vector};
use crate::keys::{ELEVATION_UNITS, KnownKeys};

/// The keys of `[mesh]` that only an elevation file reads.
pub const SITE_KEYS: [&str; 6] = ["top", "centre", "max_slope", "taper", "missing_elevation", "elevation_unit"];
/// Every rank holds the ground under all columns.
const MOST_COLUMNS: f64 = (1u64 << 27) as f64;
/// Ground that is steeper than this (degrees) gets a warning.
const STEEP: f64 = 60.0;
/// A roughness length above this (m) is more likely a class of land cover.
const ROUGHEST: f64 = 10.0;

/// The south-west corner and the size of the box. In 2D, y is that of its section.
#[derive(Clone, Copy)]
pub struct Footprint {
    corner: [f64; 2],
    size: [f64; 2],
}

impl Footprint {
    fn nodes(self, cells: [usize; 2], dimensions: usize) -> Points {
        let spacing = [0, 1].map(|axis| self.size[axis] / cells[axis] as f64);
        Points { first: self.corner, spacing, counts: [cells[0] + 1, if dimensions == 2 { 1 } else { cells[1] + 1 }] }
    }
}

impl Reader<'_> {
    /// A box whose ground is that of `mesh.elevation_file`, with z above the sea.
    pub(super) fn site(&mut self, table: &Node, file: &Node) -> Result<BoxMesh> {
        let mut map = Map::new(self.raster(file, "elevation")?).map_err(|why| file.error(why))?;
        self.coordinate_system = map.system().cloned();
        let dimensions = dimensions(table)?;
        self.dimensions = Some(dimensions);
        let [size, origin] = [("size", side_length as fn(&Node) -> Result<f64>), ("origin", coordinate)]
            .map(|(name, read)| table.optional(name, |node| lengths(node, dimensions, read)));
        let ((size, depth), (origin, bottom)) = (size?.unzip(), origin?.unzip());
        let footprint = footprint(table, &map, dimensions, size, origin)?;
        let horizontal = |depth: f64| [&footprint.size[..dimensions - 1], &[depth]].concat();
        let [columns, rows, _] = cells(table, &horizontal(1.0), true)?.value;
        if columns as f64 * rows as f64 > MOST_COLUMNS {
            return Err(file.error(format!("the mesh may have at most {MOST_COLUMNS} columns; make it coarser")));
        }
        let ground = self.ground(table, file, &mut map, footprint.nodes([columns, rows], dimensions))?;
        let [lowest, highest] = ground.range();
        let bottom = bottom.flatten().unwrap_or(lowest.floor());
        let top = top(table, depth.flatten().map(|depth| bottom + depth), highest.max(bottom))?;
        let steepest = ground.steepest().atan().to_degrees();
        let system = map.system().map(|system| format!(" in {system}")).unwrap_or_default();
        let ([x, y], [width, length]) = (footprint.corner, footprint.size);
        let along_y = if dimensions == 2 { format!("{y:.0}") } else { format!("{y:.0} to {:.0}", y + length) };
        self.notes.push(format!(
            "Ground: {lowest:.0} to {highest:.0} m above the sea, with slopes to {steepest:.0}°, over x = {x:.0} to {:.0} \
             and y = {along_y}{system}",
            x + width
        ));
        if steepest > STEEP {
            self.warn(file, format!("the ground slopes by up to {steepest:.0}°; mesh.max_slope smooths it"));
        }
        (self.footprint, self.is_above_sea) = (Some(footprint), true);
        let cells = cells(table, &horizontal(top.value - bottom), true)?;
        Ok(BoxMesh {
            dimensions,
            origin: [x, if dimensions == 2 { 0.0 } else { y }, bottom],
            size: top.origin.given(with_y(&horizontal(top.value - bottom), 1.0)),
            periodic: periodic(&table.setting("periodic")?, dimensions)?,
            terrain: Some(Terrain::Grid(file.origin.given(height_grid(ground, bottom)))),
            stretch: stretch(&table.setting("stretch")?, cells.value[2])?,
            cells,
            refinements: Vec::new(),
            obstacles: Vec::new(),
        })
    }

    /// The heights at the mesh's nodes, smoothed and tapered.
    fn ground(&mut self, table: &Node, file: &Node, map: &mut Map, nodes: Points) -> Result<Surface> {
        let unit = table.optional("elevation_unit", |node| node.word(ELEVATION_UNITS))?;
        let unit = unit.map(|unit| if unit == "ft" { 0.3048 } else { 1.0 }).or(map.vertical_unit()).ok_or_else(|| {
            file.error("its coordinates are in feet, and its heights have no unit; set mesh.elevation_unit to \"ft\" or \"m\"")
        })?;
        let in_gaps = table.optional("missing_elevation", coordinate)?;
        let remedy =
            "choose a smaller box with mesh.size, or give gaps a height with mesh.missing_elevation (0 for the sea)";
        let mut ground = self.sample(file, map, nodes, Reading::Heights { unit, in_gaps }, remedy)?;
        if let Some(node) = table.get("taper") {
            let shortest =
                (0..2).filter(|&axis| nodes.counts[axis] > 1).map(|i| nodes.spacing[i] * (nodes.counts[i] - 1) as f64);
            let most = shortest.fold(f64::INFINITY, f64::min) / 2.0;
            let what = format!("a positive width of at most {most:.0} m, which is half the box");
            ground.taper(node.number_where(&what, |width| width > 0.0 && width <= most)?);
        }
        if let Some(node) = table.get("max_slope") {
            let angle =
                node.number_where("an angle from 5 to 89, in degrees", |angle| (5.0..=89.0).contains(&angle))?;
            let before = ground.values.clone();
            ground.limit_slope(angle.to_radians().tan());
            let moved = before.iter().zip(&ground.values).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            self.notes.push(format!("Smoothing to {angle}° has moved the ground by up to {moved:.1} m"));
        }
        Ok(ground)
    }

    /// The roughness length under each column of `mesh`.
    pub(super) fn roughness_file(&mut self, file: &Node, mesh: &BoxMesh) -> Result<Surface> {
        let raster = self.raster(file, "roughness")?;
        let mut map = Map::within(raster, self.coordinate_system.as_ref()).map_err(|why| file.error(why))?;
        let middle = (map.extent()[0][1] + map.extent()[1][1]) / 2.0;
        let y = if mesh.dimensions == 2 { middle } else { mesh.origin[1] };
        let own = Footprint { corner: [mesh.origin[0], y], size: [mesh.size.value[0], mesh.size.value[1]] };
        let counts = [mesh.cells.value[0], mesh.cells.value[1]];
        let Points { first, spacing, .. } = self.footprint.unwrap_or(own).nodes(counts, mesh.dimensions);
        let centres = Points { first: [0, 1].map(|axis| first[axis] + spacing[axis] / 2.0), spacing, counts };
        let lengths = self.sample(file, &mut map, centres, Reading::Lengths, "give it a positive length there")?;
        match lengths.range()[1] {
            most if most > ROUGHEST => Err(file.error(format!(
                "it holds values up to {most:.0}; give roughness lengths in metres, not classes of land cover"
            ))),
            _ => Ok(lengths),
        }
    }

    /// Opens the file that `node` names, whose copy gets the name `stem`.
    fn raster(&mut self, node: &Node, stem: &str) -> Result<Raster> {
        let path = self.find(node)?;
        let raster = Raster::open(&path).map_err(|why| node.error(format!("{}: {why}", path.display())))?;
        let projection = projection_file(&path).filter(|_| !raster.is_tiff());
        self.keep(Some(node), format!("{stem}.{}", if raster.is_tiff() { "tif" } else { "asc" }), path);
        projection.into_iter().for_each(|path| self.keep(None, format!("{stem}.prj"), path));
        Ok(raster)
    }

    /// Says what was done about gaps. `remedy` is for one that is too wide.
    fn sample(
        &mut self,
        file: &Node,
        map: &mut Map,
        points: Points,
        reading: Reading,
        remedy: &str,
    ) -> Result<Surface> {
        let Sampled { surface, gaps, zeros_are_gaps } = map.sample(points, reading).map_err(|why| file.error(why))?;
        let share = if gaps < 1e-3 { "under 0.1%".into() } else { format!("{:.1}%", 100.0 * gaps) };
        let cause = if zeros_are_gaps { "no data, or zeros far below all other ground" } else { "no data" };
        if let Some([x, y]) = surface.gap() {
            return Err(file.error(format!(
                "{share} of the pixels under the mesh have {cause}, and the gap at ({x:.0}, {y:.0}) is too wide to \
                 fill; {remedy}"
            )));
        }
        map.warnings.iter().for_each(|warning| self.warn(file, warning));
        if map.bands() > 1 {
            self.warn(file, format!("it has {} bands, of which the first is read", map.bands()));
        }
        if gaps > 0.0 && !matches!(reading, Reading::Heights { in_gaps: Some(_), .. }) {
            self.warn(
                file,
                format!("{share} of the pixels under the mesh have {cause}; these gaps are filled from their rims"),
            );
        }
        Ok(surface)
    }
}

/// Three, unless the cells, the spacing, or a size without a top, have two entries.
fn dimensions(table: &Node) -> Result<usize> {
    let size = table.get("size").filter(|_| table.get("top").is_none());
    match [table.get("cells"), table.get("spacing"), size].into_iter().flatten().find(|node| node.is_list()) {
        Some(node) => Ok(vector(node, None, |_| Ok(()))?.value.len()),
        None => Ok(3),
    }
}

/// The horizontal entries of a vector, and the vertical one if it is there.
fn lengths(node: &Node, dimensions: usize, read: fn(&Node) -> Result<f64>) -> Result<(Vec<f64>, Option<f64>)> {
    let mut entries = node.list(read)?;
    let vertical = if entries.len() == dimensions { entries.pop() } else { None };
    match entries.len() + 1 == dimensions {
        true => Ok((entries, vertical)),
        false => Err(node.expected(if dimensions == 2 { "[x] or [x, z]" } else { "[x, y] or [x, y, z]" })),
    }
}

/// What the case leaves open is as large as the map allows, and centred on it.
fn footprint(
    table: &Node,
    map: &Map,
    dimensions: usize,
    size: Option<Vec<f64>>,
    origin: Option<Vec<f64>>,
) -> Result<Footprint> {
    let [low, high] = map.extent();
    let centre = table.optional("centre", |node| centre(node, map))?;
    let spacing = match table.get("spacing") {
        Some(node) if node.is_list() => Some(vector(node, Some(dimensions), Node::positive)?.value),
        node => node.map(|node| node.positive().map(|spacing| vec![spacing; 2])).transpose()?,
    };
    let middle = centre.unwrap_or([0, 1].map(|axis| (low[axis] + high[axis]) / 2.0));
    let mut footprint = Footprint { corner: middle, size: [1e-3; 2] };
    for axis in 0..dimensions - 1 {
        let start = origin.as_ref().map(|origin| origin[axis]);
        let room = start.map_or(2.0 * (middle[axis] - low[axis]).min(high[axis] - middle[axis]), |it| high[axis] - it);
        let whole_cells = |spacing: &Vec<f64>| (room / spacing[axis] + 1e-6).floor().max(1.0) * spacing[axis];
        let length = size.as_ref().map_or(spacing.as_ref().map_or(room, whole_cells), |size| size[axis]);
        // An origin beyond the map leaves no room, and is refused when the map is sampled.
        footprint.size[axis] = if length > 0.0 { length } else { high[axis] - low[axis] };
        footprint.corner[axis] = start.unwrap_or(middle[axis] - length / 2.0);
    }
    Ok(footprint)
}

fn centre(table: &Node, map: &Map) -> Result<[f64; 2]> {
    let angle = |name, most: f64| table.setting(name)?.number_where("an angle in degrees", |it| it.abs() <= most);
    let place = [angle("longitude", 360.0)?, angle("latitude", 90.0)?];
    let system = map.system().ok_or_else(|| table.error("the file has no coordinate system; give mesh.origin"))?;
    let degrees = CoordinateSystem::wgs_84();
    let transform = |from, to| Transform::new(from, to).map_err(|why| table.error(why));
    let (point, [low, high]) = (transform(&degrees, system)?.apply(place), map.extent());
    if (0..2).all(|axis| low[axis] < point[axis] && point[axis] < high[axis]) {
        return Ok(point);
    }
    let to_degrees = transform(system, &degrees)?;
    let [[west, south], [east, north]] = [low, high].map(|corner| to_degrees.apply(corner));
    Err(table.error(format!(
        "this is outside the file, which covers about latitudes {south:.4} to {north:.4} and longitudes {west:.4} to \
         {east:.4}; west and south are negative"
    )))
}

/// `mesh.top`, or the top that `mesh.size` gives.
fn top(table: &Node, by_size: Option<f64>, highest: f64) -> Result<Given<f64>> {
    let top = match (table.get("top"), by_size) {
        (Some(node), Some(other)) if (coordinate(node)? - other).abs() > 1e-6 => {
            return Err(
                node.error(format!("conflicts with mesh.size, which puts the top at {other} m; leave out its z"))
            );
        }
        (Some(node), _) => node.origin.given(coordinate(node)?),
        (None, Some(top)) => table.table("size").origin.given(top),
        (None, None) => {
            let problem = format!("give the top of the box, in m above the sea; the ground reaches {highest:.0} m");
            return Err(table.table("top").error(problem));
        }
    };
    if top.value <= highest {
        let problem = format!("the top is at {} m, but the ground reaches {highest:.0} m", top.value);
        return Err(top.error(format!("{problem}; both are above the sea, so raise the top")));
    }
    Ok(top)
}

/// Its cells are centred on the mesh's nodes.
fn height_grid(Surface { points, values }: Surface, bottom: f64) -> HeightGrid {
    let Points { first, spacing, counts } = points;
    let heights = values.chunks(counts[0]).rev().flatten().map(|height| height - bottom).collect();
    let grid = HeightGrid::new([0, 1].map(|axis| first[axis] - spacing[axis] / 2.0), spacing, counts, heights);
    if counts[1] == 1 { grid.middle_section() } else { grid }
}
