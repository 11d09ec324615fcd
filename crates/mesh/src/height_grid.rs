//! The ESRI ASCII grid of terrain heights.

use std::collections::BTreeMap;
use std::iter::Peekable;
use std::sync::Arc;

use gea_input::text::{self, excerpt};
use gea_input::unknown_name;

const HEADER_KEYS: &[&str] =
    &["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];
/// The format's mark of a missing height, unless the header gives another.
const DEFAULT_NODATA: f64 = -9999.0;
/// A height beyond this (m) is a mark of missing data that the header did not declare, such as -32768.
const HIGHEST: f64 = 30_000.0;
/// Rounding in a coordinate, as a fraction of a cell.
const SLACK: f64 = 1e-6;

/// Heights at the centres of the cells of a regular grid.
#[derive(Clone, Debug)]
pub struct HeightGrid {
    axes: [Axis; 2],
    /// Row by row from the north; NaN where there is no data.
    heights: Arc<[f64]>,
    /// The y at which a 2D box cuts the grid.
    section: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Axis {
    /// The outer edge of the first cell.
    start: f64,
    spacing: f64,
    count: usize,
}

impl Axis {
    fn end(&self) -> f64 {
        self.start + self.spacing * self.count as f64
    }

    /// The cells on either side of a coordinate, with their weights. The outer half of an end cell is level.
    fn neighbours(&self, coordinate: f64) -> Option<[(usize, f64); 2]> {
        let cells = (coordinate - self.start) / self.spacing;
        if !(-SLACK..=self.count as f64 + SLACK).contains(&cells) {
            return None;
        }
        let position = (cells - 0.5).clamp(0.0, (self.count - 1) as f64);
        // Exactly on a centre the next cell has zero weight, and is left out in case it has no data.
        let position = if (position - position.round()).abs() < SLACK { position.round() } else { position };
        Some([(position.floor() as usize, 1.0 - position.fract()), (position.ceil() as usize, position.fract())])
    }
}

impl HeightGrid {
    /// Reads the header, after any title, and the heights. Rows may be wrapped over several lines.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut rows = text::rows(text).skip_while(|(_, fields)| header_key(fields[0]).is_none()).peekable();
        let header = Header::parse(&mut rows)?;
        let axes = [header.axis("ncols", "x")?, header.axis("nrows", "y")?];
        let nodata = header.0.get("nodata_value").copied().unwrap_or(DEFAULT_NODATA);

        // Nothing is allocated from the header's counts, which may be false; they are compared with the data.
        let (mut heights, mut row_lengths) = (Vec::new(), Vec::new());
        for (line, fields) in rows {
            row_lengths.push((line, fields.len()));
            for field in fields {
                let height = height_or_nan(line, field)?;
                // GIS programs round the mark and the heights to single precision differently.
                let is_missing = height as f32 == nodata as f32 || height.abs() > HIGHEST;
                heights.push(if is_missing { f64::NAN } else { height });
            }
        }
        check_shape(axes.map(|axis| axis.count), &row_lengths)?;
        Ok(Self { axes, heights: heights.into(), section: None })
    }

    /// The bilinear height at a point. Under a 2D box, y is ignored.
    pub fn height(&self, x: f64, y: f64) -> Result<f64, String> {
        let y = self.section.unwrap_or(y);
        let [columns, rows] = self.neighbours(x, y)?;
        let mut height = 0.0;
        for (row, row_weight) in rows {
            for (column, column_weight) in columns {
                height += row_weight * column_weight * self.at(column, row)?;
            }
        }
        Ok(height)
    }

    /// The section from west to east through the middle of the grid.
    pub fn middle_section(self) -> Self {
        Self { section: Some(0.5 * (self.axes[1].start + self.axes[1].end())), ..self }
    }

    /// Checks that there is a height everywhere between two corners.
    pub fn check_covers(&self, low: [f64; 2], high: [f64; 2]) -> Result<(), String> {
        let [low, high] = [low, high].map(|[x, y]| self.neighbours(x, self.section.unwrap_or(y)));
        let ([west, south], [east, north]) = (low?, high?);
        for row in south[0].0..=north[1].0 {
            for column in west[0].0..=east[1].0 {
                self.at(column, row)?;
            }
        }
        Ok(())
    }

    fn neighbours(&self, x: f64, y: f64) -> Result<[[(usize, f64); 2]; 2], String> {
        let [along_x, along_y] = self.axes;
        along_x.neighbours(x).zip(along_y.neighbours(y)).map(Into::into).ok_or_else(|| {
            let [x_span, y_span] = self.axes.map(|axis| format!("{} to {}", axis.start, axis.end()));
            format!(
                "it covers x = {x_span} and y = {y_span}, which leaves out ({x}, {y}); set mesh.origin and mesh.size \
                 inside it. Its coordinates must be metres, not degrees"
            )
        })
    }

    /// The height of a cell; rows count from the south.
    fn at(&self, column: usize, row: usize) -> Result<f64, String> {
        let row = self.axes[1].count - 1 - row;
        let height = self.heights[row * self.axes[0].count + column];
        if height.is_nan() {
            let (row, column) = (row + 1, column + 1);
            return Err(format!("row {row}, column {column} is NODATA and under the mesh; fill it in or move the box"));
        }
        Ok(height)
    }
}

fn header_key(field: &str) -> Option<&'static str> {
    let name = field.to_lowercase().replace("centre", "center");
    HEADER_KEYS.iter().copied().find(|key| *key == name)
}

fn height_or_nan(line: usize, field: &str) -> Result<f64, String> {
    let is_nan = field.trim_start_matches('-').eq_ignore_ascii_case("nan");
    if is_nan { Ok(f64::NAN) } else { text::field_number(line, field) }
}

/// Compares the lines of heights, as line number and length, with the header's counts.
fn check_shape([columns, rows]: [usize; 2], lines: &[(usize, usize)]) -> Result<(), String> {
    let held: usize = lines.iter().map(|&(_, length)| length).sum();
    let is_row_a_line = lines.len() == rows;
    if let Some((line, length)) = lines.iter().find(|&&(_, length)| is_row_a_line && length != columns) {
        return Err(format!("line {line}: the row has {length} heights, but ncols is {columns}"));
    }
    if columns.checked_mul(rows) != Some(held) {
        return Err(format!("it holds {held} heights, but its header says {columns} x {rows}; is it cut off?"));
    }
    if lines.len() == columns && !is_row_a_line && lines.iter().all(|&(_, length)| length == rows) && rows > 1 {
        return Err(format!("it has {columns} lines of {rows} heights; ncols and nrows seem to be swapped"));
    }
    Ok(())
}

struct Header(BTreeMap<&'static str, f64>);

impl Header {
    fn parse<'a>(rows: &mut Peekable<impl Iterator<Item = (usize, Vec<&'a str>)>>) -> Result<Self, String> {
        let is_word = |field: &str| field.starts_with(char::is_alphabetic) && !field.eq_ignore_ascii_case("nan");
        let mut values = BTreeMap::new();
        while let Some((line, fields)) = rows.next_if(|(_, fields)| is_word(fields[0])) {
            let key = header_key(fields[0])
                .ok_or_else(|| format!("line {line}: {}", unknown_name("header key", fields[0], HEADER_KEYS)))?;
            let [_, value] = fields[..] else {
                return Err(format!(
                    "line {line}: expected `{key}` and one number in `{}`",
                    excerpt(&fields.join(" "))
                ));
            };
            let value =
                if key == "nodata_value" { height_or_nan(line, value) } else { text::field_number(line, value) };
            if values.insert(key, value?).is_some() {
                return Err(format!("line {line}: `{key}` is given twice"));
            }
        }
        Ok(Self(values))
    }

    /// The one of `keys` that the header has, as its position among them and its value.
    fn one_of(&self, keys: &[&str]) -> Result<(usize, f64), String> {
        let mut given = keys.iter().enumerate().filter_map(|(index, key)| Some((index, *self.0.get(key)?)));
        match (given.next(), given.next()) {
            (Some(found), None) => Ok(found),
            (None, _) => Err(format!("its header lacks `{}`, which an ESRI ASCII grid has", keys.join("` or `"))),
            _ => Err(format!("its header has both `{}`; keep one", keys.join("` and `"))),
        }
    }

    fn axis(&self, count_key: &str, name: &str) -> Result<Axis, String> {
        let (_, count) = self.one_of(&[count_key])?;
        if count < 1.0 || count.fract() != 0.0 {
            return Err(format!("`{count_key}` is {count}; it must be a positive whole number"));
        }
        let (_, spacing) = self.one_of(&["cellsize", &format!("d{name}")])?;
        if spacing <= 0.0 {
            return Err(format!("the cell size is {spacing}; it must be positive"));
        }
        let (half_cells, position) = self.one_of(&[&format!("{name}llcorner"), &format!("{name}llcenter")])?;
        Ok(Axis { start: position - 0.5 * spacing * half_cells as f64, spacing, count: count as usize })
    }
}
