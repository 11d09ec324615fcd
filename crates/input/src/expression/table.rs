//! A table of points, such as `{ z = [0, 520], value = [298.7, 302.4] }`.

use super::compiled::COORDINATES;
use crate::document::Node;
use crate::{Result, unknown_name};

const FORM: &str = "write a table of points as { z = [0, 500], value = [300, 302] }, with z, height or t";

/// A function of one coordinate: linear between its points, and level beyond them.
#[derive(Debug)]
pub(super) struct Table {
    /// An index into [`COORDINATES`].
    pub coordinate: usize,
    /// Strictly rising, and not empty.
    pub points: Vec<f64>,
    values: Vec<f64>,
}

impl Table {
    pub fn read(table: &Node) -> Result<Self> {
        let mut along = None;
        for (name, node) in table.entries().filter(|&(name, _)| name != "value") {
            let Some(coordinate) = COORDINATES.iter().position(|&known| known == name) else {
                return Err(node.error(unknown_name("key", name, &[&COORDINATES[..], &["value"]].concat())));
            };
            if let Some((first, _)) = along.replace((coordinate, node)) {
                return Err(node.error(format!("the table runs along {} already; keep one", COORDINATES[first])));
            }
        }
        let (Some((coordinate, along)), Some(given)) = (along, table.get("value")) else {
            return Err(table.error(FORM));
        };
        let (name, points, values) = (COORDINATES[coordinate], along.list(Node::number)?, given.list(Node::number)?);
        if points.is_empty() {
            return Err(along.error(format!("the list is empty; {FORM}")));
        }
        if points.len() != values.len() {
            let (points, values) = (points.len(), values.len());
            return Err(given.error(format!("it has {values} entries and {name} has {points}; give one for each")));
        }
        if let Some(&[before, after]) = points.windows(2).find(|pair| pair[1] <= pair[0]) {
            let problem = format!("the table is out of order: {name} = {after} follows {name} = {before}");
            return Err(along.error(format!("{problem}; it must rise from point to point")));
        }
        Ok(Self { coordinate, points, values })
    }

    pub fn at(&self, position: f64) -> f64 {
        match self.points.partition_point(|&point| point <= position) {
            _ if position.is_nan() => f64::NAN,
            0 => self.values[0],
            next if next == self.points.len() => self.values[next - 1],
            next => {
                let share = (position - self.points[next - 1]) / (self.points[next] - self.points[next - 1]);
                self.values[next - 1] + share * (self.values[next] - self.values[next - 1])
            }
        }
    }
}
