//! Finds the table in a radiosonde's file, whether its columns are aligned or separated, and reads it in SI units.

use gea_input::text::{self, excerpt};

const KNOT: f64 = 1852.0 / 3600.0;
const FREEZING: f64 = 273.15;

/// The quantities, in the order of a [`Row`]: pressure, height, temperature, dew point, the wind's direction and speed.
/// Each has the names that head its column, in lower case and without blanks.
const NAMES: [&[&str]; 6] = [
    &["pres", "pressure", "level"],
    &["hght", "height", "geopotentialheight"],
    &["temp", "temperature"],
    &["dwpt", "dewpoint", "dewpointtemperature"],
    &["drct", "wdir", "direction", "winddirection"],
    &["sknt", "sped", "wspd", "speed", "windspeed"],
];
const MEANINGS: [&str; 6] = ["pressure", "height", "temperature", "dew point", "wind direction", "wind speed"];
/// Beyond these, in SI units and degrees, a value is in another unit.
const RANGES: [[f64; 2]; 6] =
    [[1.0, 1.15e5], [-990.0, 1e5], [150.0, 340.0], [100.0, 340.0], [0.0, 360.0], [0.0, 200.0]];

/// What one line says: Pa, m, K, K, degrees and m/s.
pub type Row = [Option<f64>; 6];

/// A field, and the number of characters up to its end.
type Field<'a> = (&'a str, usize);

struct Column {
    index: usize,
    /// The SI value is the first times the number, plus the second.
    conversion: [f64; 2],
}

struct Header<'a> {
    separator: Option<char>,
    fields: Vec<Field<'a>>,
}

impl<'a> Header<'a> {
    fn find(line: &'a str) -> Option<Self> {
        let headers =
            [Some(';'), Some(','), Some('\t'), None].map(|it| Self { separator: it, fields: split(line, it) });
        headers.into_iter().find(|header| (0..3).all(|quantity| header.position(quantity).is_some()))
    }

    fn position(&self, quantity: usize) -> Option<usize> {
        self.fields.iter().position(|field| NAMES[quantity].contains(&name_and_unit(field.0).0.as_str()))
    }

    /// `units` is the line under the header.
    fn column(&self, quantity: usize, units: &[Field]) -> Result<Option<Column>, String> {
        let Some(index) = self.position(quantity) else { return Ok(None) };
        let (name, mut unit) = name_and_unit(self.fields[index].0);
        if unit.is_empty() && units.len() == self.fields.len() && units.iter().all(|it| text::number(it.0).is_none()) {
            unit = plain(units[index].0);
        }
        let conversion = match (quantity, unit.as_str()) {
            (0, "" | "hpa" | "mb" | "mbar") => [100.0, 0.0],
            (2 | 3, "" | "c" | "degc") => [1.0, FREEZING],
            (0, "pa")
            | (1, "" | "m" | "gpm")
            | (2 | 3, "k")
            | (4, "" | "deg" | "degree" | "degrees")
            | (5, "ms" | "ms1") => [1.0, 0.0],
            (5, "knot" | "knots" | "kt" | "kts" | "kn") => [KNOT, 0.0],
            (5, "") if name == "sknt" || (name == "wspd" && name_and_unit(self.fields[0].0).0 == "level") => {
                [KNOT, 0.0]
            }
            (5, "") if name == "sped" => [1.0, 0.0],
            (5, "") => {
                return Err(format!(
                    "`{name}` may be in knots or in m/s; head the column `{name}_knot` or `{name}_m/s`"
                ));
            }
            _ => return Err(format!("the unit `{}` of the {} is not known", excerpt(&unit), MEANINGS[quantity])),
        };
        Ok(Some(Column { index, conversion }))
    }

    /// The fields of a line, one for each column. In aligned text a gap is blank, so values go by where they end.
    fn cells<'l>(&self, line: &'l str) -> Result<Vec<&'l str>, String> {
        // SHARPpy's rows have commas, though its header has none.
        let separator =
            self.separator.or([';', ','].into_iter().find(|&it| line.matches(it).count() + 1 == self.fields.len()));
        let (fields, count) = (split(line, separator), self.fields.len());
        if fields.len() == count || (separator.is_some() && fields.iter().skip(count).all(|field| field.0.is_empty())) {
            return Ok(fields.iter().map(|field| field.0).collect());
        }
        let mut cells = vec![""; count];
        for (index, &(field, end)) in fields.iter().enumerate() {
            let under = self.fields.iter().position(|name| name.1 == end).filter(|_| separator.is_none());
            // Levels under the ground have a pressure and a height alone.
            let column = under.or((fields.len() <= 2).then_some(index)).ok_or_else(|| {
                format!("it has {} values for {count} columns, and they do not stand under their names", fields.len())
            })?;
            cells[column] = field;
        }
        Ok(cells)
    }
}

fn plain(word: &str) -> String {
    word.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

/// From `wind speed_m/s`, `speed (knot)` or `SKNT`.
fn name_and_unit(heading: &str) -> (String, String) {
    let split = heading.split_once(['(', '[']).or(heading.rsplit_once('_'));
    let is_name = NAMES.iter().any(|names| names.contains(&plain(heading).as_str()));
    let (name, unit) = split.filter(|_| !is_name).unwrap_or((heading, ""));
    (plain(name), plain(unit))
}

fn split(line: &str, separator: Option<char>) -> Vec<Field<'_>> {
    let mut end = 0;
    let pieces = line.split(|c: char| separator.map_or(c.is_whitespace(), |separator| c == separator)).map(|piece| {
        end += piece.chars().count() + 1;
        (piece.trim().trim_matches('"').trim(), end)
    });
    pieces.filter(|field| separator.is_some() || !field.0.is_empty()).collect()
}

/// The lines with their numbers, without tags of HTML.
fn lines(text: &str) -> impl Iterator<Item = (usize, String)> {
    let untagged = |line: &str| {
        let mut pieces = line.split('<');
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces
            .fold(first, |kept, piece| kept + piece.split_once('>').map_or("", |(_, after)| after))
            .replace("&nbsp;", " ")
    };
    (1..).zip(text.lines().map(untagged))
}

pub fn is_radiosonde(text: &str) -> bool {
    // The names alone may also be a title of an `input_sounding`, which has no column of directions.
    text.contains("%RAW%")
        || lines(text)
            .any(|(_, line)| Header::find(&line).is_some_and(|it| it.position(3).or(it.position(4)).is_some()))
}

/// The rows of the one table in `text`.
pub fn rows(text: &str) -> Result<Vec<Row>, String> {
    let all = Vec::from_iter(lines(text).filter(|(_, line)| line.contains(char::is_alphanumeric)));
    let mut headers = all.iter().enumerate().filter_map(|(index, (_, line))| Some((index, Header::find(line)?)));
    let raw = || {
        let start = all.iter().position(|(_, line)| line.contains("%RAW%"))?;
        Some((start, Header::find("LEVEL HGHT TEMP DWPT WDIR WSPD")?))
    };
    let (start, header) = headers.next().or_else(raw).ok_or("it has no columns of pressure, height and temperature")?;
    if let Some((second, _)) = headers.next() {
        return Err(format!("line {}: a second sounding starts here; keep only the one that you want", all[second].0));
    }
    let body = &all[start + 1..];
    let units = body.first().map(|(_, line)| split(line, header.separator)).unwrap_or_default();
    let columns = (0..6).map(|quantity| header.column(quantity, &units)).collect::<Result<Vec<_>, _>>()?;
    // A line with two numbers is a row. The table ends at the first other line after one.
    let is_row = |line: &str| {
        let fields = split(line, header.separator);
        let numbers =
            fields.iter().filter(|field| field.0.starts_with(|c: char| c.is_ascii_digit() || "-+−.".contains(c)));
        numbers.count() >= 2
            || (header.separator.is_none() && fields.len() == 1 && line.matches([',', ';']).count() > 2)
    };
    let is_remark = |line: &str| line.trim_start().starts_with(['#', '!']);
    let table = body.iter().filter(|(_, line)| !is_remark(line)).skip_while(|(_, line)| !is_row(line));
    let read = |line: &str| -> Result<Row, String> {
        let (cells, mut row) = (header.cells(line)?, [None; 6]);
        for (quantity, column) in columns.iter().enumerate() {
            let Some(Column { index, conversion }) = column else { continue };
            row[quantity] = value(cells.get(*index).unwrap_or(&""), quantity, *conversion)?;
        }
        Ok(row)
    };
    let numbered = |(number, line): &(usize, String)| read(line).map_err(|why| format!("line {number}: {why}"));
    table.take_while(|(_, line)| is_row(line)).map(numbered).collect()
}

fn value(cell: &str, quantity: usize, [scale, offset]: [f64; 2]) -> Result<Option<f64>, String> {
    if ["", "nan", "na", "m", "null"].contains(&plain(cell).as_str()) {
        return Ok(None);
    }
    let remedy = if cell.contains(',') { "; write a decimal point" } else { "" };
    let number = text::number(cell).ok_or_else(|| format!("`{}` is not a number{remedy}", excerpt(cell)))?;
    let (value, [least, most]) = (number * scale + offset, RANGES[quantity]);
    match number {
        _ if number <= -999.0 || number == 99999.0 || (quantity > 1 && [999.0, 999.9, 9999.0].contains(&number)) => {
            Ok(None)
        }
        _ if (least..=most).contains(&value) => Ok(Some(value)),
        _ => Err(format!("{number} cannot be a {} in the unit of its column", MEANINGS[quantity])),
    }
}
