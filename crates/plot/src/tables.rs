//! Pictures of a run's CSV files: the series, the probes, the lines and the profiles.

use std::path::Path;

use gea_input::{Error, Result};
use gea_io::Field;

use super::axis::{Axis, range, rounded, spread};
use super::canvas::Colour;
use super::graph::{COLOURS, Curve, Graph, Sheet};
use super::labels;

/// A CSV file with at least one row.
pub struct Table {
    columns: Vec<String>,
    rows: Vec<Row>,
}

struct Row {
    /// The entry under `probe`, if there is one.
    probe: String,
    /// Not a number where the entry is none.
    values: Vec<f64>,
}

impl Table {
    /// None if the file is missing or has no rows.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        if !path.is_file() {
            return Ok(None);
        }
        let fault = |error: csv::Error| Error::Input(format!("cannot read {}: {error}", path.display()));
        let mut reader =
            csv::ReaderBuilder::new().flexible(true).trim(csv::Trim::All).from_path(path).map_err(fault)?;
        let columns: Vec<String> = reader.headers().map_err(fault)?.iter().map(String::from).collect();
        let probe = columns.iter().position(|column| column == "probe");
        let mut rows = Vec::new();
        for record in reader.records() {
            let record = record.map_err(fault)?;
            // A run that is going on, or was killed, may have written only part of its last row.
            if record.len() == columns.len() {
                let values = record.iter().map(|entry| entry.parse().unwrap_or(f64::NAN)).collect();
                rows.push(Row { probe: probe.map_or("", |column| &record[column]).into(), values });
            }
        }
        Ok((!rows.is_empty()).then_some(Self { columns, rows }))
    }

    /// The column `name` of some rows; nothing if there is no such column.
    fn column<'a>(&self, name: &str, rows: impl IntoIterator<Item = &'a Row>) -> Vec<f64> {
        let column = self.columns.iter().position(|column| column == name);
        rows.into_iter().filter_map(|row| Some(row.values[column?])).collect()
    }

    fn all(&self, name: &str) -> Vec<f64> {
        self.column(name, &self.rows)
    }

    /// A graph of whole columns, each given with its label, against the column `variable`.
    fn graph(&self, variable: &str, name: &str, units: &str, columns: &[(&str, &str)]) -> Graph {
        let curve = |(&(column, label), colour): (&(&str, &str), _)| {
            curve(label, colour, &self.all(variable), &self.all(column))
        };
        Graph { name: name.into(), units: units.into(), curves: columns.iter().zip(COLOURS).map(curve).collect() }
    }

    fn against_time(&self, heading: String, graphs: Vec<Graph>) -> Sheet {
        Sheet { heading, variable: Axis::time(range(self.all("time").into_iter())), upright: false, graphs }
    }
}

pub fn series(table: &Table) -> Sheet {
    let graph = |name, units, columns: &[(&str, &str)]| table.graph("time", name, units, columns);
    let of_steps = |name, units, column| {
        // The initial state has a row, but no step led to it.
        let rows = &table.rows[usize::from(table.all("step").first() == Some(&0.0))..];
        let curves = vec![curve("", COLOURS[0], &table.column("time", rows), &table.column(column, rows))];
        Graph { curves, ..graph(name, units, &[]) }
    };
    let graphs = vec![
        graph("w", "m s⁻¹", &[("w_min", "least"), ("w_max", "greatest")]),
        graph("θ′", "K", &[("theta_perturbation_min", "least"), ("theta_perturbation_max", "greatest")]),
        graph("mean viscosity", "kg m⁻¹ s⁻¹", &[("mean_viscosity", "")]),
        graph("relative drift", "", &[("mass_drift", "mass"), ("energy_drift", "energy")]),
        of_steps("time step", "s", "dt"),
        of_steps("Courant number", "", "courant"),
        of_steps("pressure iterations", "", "pressure_iterations"),
    ];
    table.against_time("Time series".into(), graphs)
}

/// As many sheets as it takes to give each probe a colour of its own.
pub fn probes(table: &Table, fields: &[Field]) -> Vec<Sheet> {
    let mut names: Vec<&str> = table.rows.iter().map(|row| row.probe.as_str()).collect();
    names.sort_unstable();
    names.dedup();
    let sheet = |names: &[&str]| {
        let history = |field: &str, name: &str, colour| {
            let rows = || table.rows.iter().filter(|row| row.probe == name);
            curve(name, colour, &table.column("time", rows()), &table.column(field, rows()))
        };
        let curves =
            |field: &str| names.iter().zip(COLOURS).map(|(name, colour)| history(field, name, colour)).collect();
        table.against_time("Probes".into(), for_each_field(fields, curves))
    };
    names.chunks(COLOURS.len()).map(sheet).collect()
}

/// The fields along a line at a few times, against the coordinate that changes most.
pub fn line(table: &Table, name: &str, fields: &[Field]) -> Sheet {
    let extents = ["z", "y", "x"].map(|axis| (axis, range(table.all(axis).into_iter())));
    let span = |[low, high]: [f64; 2]| high - low;
    let (axis, extent) = extents.into_iter().max_by(|a, b| span(a.1).total_cmp(&span(b.1))).unwrap_or_default();
    let samples: Vec<&[Row]> = table.rows.chunk_by(|a, b| a.values[0] == b.values[0]).collect();
    let shown = spread(samples.len(), 5);
    let sample = |field: &str, age: usize, rows: &[Row]| {
        let label = format!("{} s", rounded(rows[0].values[0], 7));
        curve(&label, faded(age, shown.len()), &table.column(axis, rows), &table.column(field, rows))
    };
    let curves =
        |field: &str| (0..shown.len()).rev().zip(&shown).map(|(age, &at)| sample(field, age, samples[at])).collect();
    Sheet {
        heading: format!("Along the line “{name}”"),
        variable: Axis::length(axis, extent, span(extent) >= 3000.0),
        upright: axis == "z",
        graphs: for_each_field(fields, curves),
    }
}

pub fn profiles(table: &Table, fields: &[Field]) -> Sheet {
    let graph = |name, units, columns: &[(&str, &str)]| table.graph("z", name, units, columns);
    let flux = |field: &str, name, units| {
        let (resolved, subgrid) = (format!("{field}_flux_resolved"), format!("{field}_flux_subgrid"));
        let mut graph = table.graph("z", name, units, &[(&resolved, "resolved"), (&subgrid, "subgrid")]);
        let total: Vec<f64> = table.all(&resolved).iter().zip(table.all(&subgrid)).map(|(a, b)| a + b).collect();
        graph.curves.push(curve("total", COLOURS[6], &table.all("z"), &total));
        graph
    };
    let mut graphs = vec![
        graph("θ", "K", &[("theta", "")]),
        graph("wind", "m s⁻¹", &[("u", "u"), ("v", "v"), ("w", "w")]),
        graph("variance", "m² s⁻²", &[("u_variance", "u"), ("v_variance", "v"), ("w_variance", "w")]),
        graph("variance of θ", "K²", &[("theta_variance", "")]),
        flux("theta", "flux of θ", "K m s⁻¹"),
        flux("u", "flux of u", "m² s⁻²"),
        flux("v", "flux of v", "m² s⁻²"),
    ];
    let plain = ["u", "v", "w", "theta", "theta_perturbation", "p", "rho"];
    let others: Vec<_> = fields.iter().filter(|field| !plain.contains(&field.name.as_str())).cloned().collect();
    graphs.extend(for_each_field(&others, |field| vec![curve("", COLOURS[0], &table.all("z"), &table.all(field))]));
    let extent = range(table.all("z").into_iter());
    let variable = Axis::length("z", extent, extent[1] - extent[0] >= 3000.0);
    Sheet { heading: "Horizontal means, averaged in time".into(), variable, upright: true, graphs }
}

fn for_each_field(fields: &[Field], curves: impl Fn(&str) -> Vec<Curve>) -> Vec<Graph> {
    let graph = |Field { name, units, .. }: &Field| Graph {
        name: labels::symbol(name).into(),
        units: labels::units(units),
        curves: curves(name),
    };
    fields.iter().map(graph).filter(|graph| graph.curves.iter().any(|curve| !curve.points.is_empty())).collect()
}

/// The colour of one of `count` curves in time, of which the latest has `age` 0.
pub fn faded(age: usize, count: usize) -> Colour {
    colorous::VIRIDIS.eval_continuous(0.1 + 0.8 * age as f64 / (count - 1).max(1) as f64).into_array()
}

pub fn curve(label: &str, colour: Colour, variable: &[f64], values: &[f64]) -> Curve {
    Curve { label: label.into(), colour, points: variable.iter().zip(values).map(|(&a, &b)| [a, b]).collect() }
}
