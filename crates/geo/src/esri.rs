//! The ESRI ASCII grid.

use std::collections::BTreeMap;
use std::iter::Peekable;

use gea_input::text::{self, excerpt};
use gea_input::unknown_name;

use crate::raster::or_missing;

const HEADER_KEYS: &[&str] =
    &["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];
/// The format's mark of a missing height, unless the header gives another.
const DEFAULT_NODATA: f64 = -9999.0;

/// Values at the centres of the cells of a regular grid.
pub struct EsriGrid {
    /// The south-west corner.
    pub corner: [f64; 2],
    pub spacing: [f64; 2],
    pub counts: [usize; 2],
    /// Row by row from the north; NaN where there is no data.
    pub values: Vec<f64>,
}

impl EsriGrid {
    /// Reads the header, after any title, and the heights. Rows may be wrapped over several lines.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut rows = text::rows(text).skip_while(|(_, fields)| header_key(fields[0]).is_none()).peekable();
        let header = Header::parse(&mut rows)?;
        let (x, y) = (header.axis("ncols", "x")?, header.axis("nrows", "y")?);
        let nodata = header.0.get("nodata_value").copied().unwrap_or(DEFAULT_NODATA);

        // Nothing is allocated from the header's counts, which may be false; they are compared with the data.
        let (mut values, mut row_lengths) = (Vec::new(), Vec::new());
        for (line, fields) in rows {
            row_lengths.push((line, fields.len()));
            for field in fields {
                values.push(or_missing(height_or_nan(line, field)?, nodata));
            }
        }
        check_shape([x.2, y.2], &row_lengths)?;
        Ok(Self { corner: [x.0, y.0], spacing: [x.1, y.1], counts: [x.2, y.2], values })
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

    /// The outer edge of the first cell, the spacing and the count.
    fn axis(&self, count_key: &str, name: &str) -> Result<(f64, f64, usize), String> {
        let (_, count) = self.one_of(&[count_key])?;
        if count < 1.0 || count.fract() != 0.0 {
            return Err(format!("`{count_key}` is {count}; it must be a positive whole number"));
        }
        let (_, spacing) = self.one_of(&["cellsize", &format!("d{name}")])?;
        if spacing <= 0.0 {
            return Err(format!("the cell size is {spacing}; it must be positive"));
        }
        let (half_cells, position) = self.one_of(&[&format!("{name}llcorner"), &format!("{name}llcenter")])?;
        Ok((position - 0.5 * spacing * half_cells as f64, spacing, count as usize))
    }
}
