//! The wind in the columns of a 3D box, from a snapshot or a mean.

use gea_geo::{CoordinateSystem, Points};
use gea_input::Result;
use gea_io::{Geometry, Snapshot};

use super::{Plan, extent, with_speed};
use crate::axis::range;

pub struct Columns<'a> {
    pub(super) points: Points,
    pub(super) layers: usize,
    nodes: &'a [[f64; 3]],
    /// u, v and the speed, in each cell.
    pub(super) wind: [Vec<f64>; 3],
    pub(super) w: Option<Vec<f64>>,
    system: Option<CoordinateSystem>,
}

impl<'a> Columns<'a> {
    /// None unless the mesh is a 3D box, and the file has u and v.
    pub fn read(snapshot: &Snapshot, geometry: &'a Geometry) -> Result<Option<Self>> {
        let Geometry::Box { cells: [nx, ny, layers], nodes } = geometry else { return Ok(None) };
        let read = |name: &str| {
            let is_wind = snapshot.fields().iter().any(|field| field.name == name && field.units == "m s-1");
            is_wind.then(|| snapshot.read(name)).transpose()
        };
        let (3, Some(u), Some(v)) = (snapshot.dimensions(), read("u")?, read("v")?) else { return Ok(None) };
        let spacing = [nodes[1][0] - nodes[0][0], nodes[nx + 1][1] - nodes[0][1]];
        let first = [0, 1].map(|axis| nodes[0][axis] + spacing[axis] / 2.0);
        let (wind, w) = (with_speed(u, v, read("wind_speed")?), read("w")?);
        let points = Points { first, spacing, counts: [*nx, *ny] };
        let fits = wind.iter().chain(&w).all(|values| values.len() == nx * ny * layers);
        Ok(fits.then(|| Self { points, layers: *layers, nodes, wind, w, system: snapshot.system() }))
    }

    pub(super) fn count(&self) -> usize {
        self.points.counts[0] * self.points.counts[1]
    }

    /// z of the middle of the lower face of a layer.
    pub(super) fn floor(&self, column: usize, layer: usize) -> f64 {
        let [row, rows] = self.points.counts.map(|count| count + 1);
        let corner = layer * row * rows + column + column / (row - 1);
        [0, 1, row, row + 1].iter().map(|step| self.nodes[corner + step][2]).sum::<f64>() / 4.0
    }

    /// Of a cell's centre, above the ground.
    fn height(&self, column: usize, layer: usize) -> f64 {
        (self.floor(column, layer) + self.floor(column, layer + 1)) / 2.0 - self.floor(column, 0)
    }

    /// The heights between which every column has cell centres.
    pub fn heights(&self) -> [f64; 2] {
        let [lowest, highest] = [0, self.layers - 1].map(|k| range((0..self.count()).map(|it| self.height(it, k))));
        [lowest[1], highest[0]]
    }

    /// The lowest and the highest ground.
    pub fn relief(&self) -> [f64; 2] {
        range((0..self.count()).map(|column| self.floor(column, 0)))
    }

    pub fn extent(&self) -> [[f64; 2]; 2] {
        extent(self.points)
    }

    /// Linear between the layers, as in a slice.
    pub fn plan(&self, height: f64) -> Plan {
        let at = |column: usize, values: &[f64]| {
            let below = (1..self.layers).take_while(|&layer| self.height(column, layer) <= height).count();
            let above = (below + 1).min(self.layers - 1);
            let [low, high] = [below, above].map(|layer| self.height(column, layer));
            let share = if high > low { ((height - low) / (high - low)).max(0.0) } else { 0.0 };
            (1.0 - share) * values[below * self.count() + column] + share * values[above * self.count() + column]
        };
        Plan {
            points: self.points,
            ground: (0..self.count()).map(|column| self.floor(column, 0)).collect(),
            wind: self.wind.each_ref().map(|values| (0..self.count()).map(|column| at(column, values)).collect()),
            height,
            system: self.system.clone(),
        }
    }

    /// The line from side to side that crosses the highest ground, along the mean wind of the lowest third of the layers.
    pub fn downwind_line(&self) -> [[f64; 2]; 2] {
        let summit = (0..self.count()).max_by(|&a, &b| self.floor(a, 0).total_cmp(&self.floor(b, 0)));
        let is_flat = self.relief()[0] == self.relief()[1];
        let through =
            summit.filter(|_| !is_flat).and_then(|it| self.points.all().nth(it)).unwrap_or(self.points.middle());
        let low = self.count() * self.layers.div_ceil(3);
        let wind = [0, 1].map(|axis| self.wind[axis][..low].iter().sum::<f64>());
        let course = if wind[0].hypot(wind[1]) > 0.0 { wind } else { [1.0, 0.0] };
        [-1.0, 1.0].map(|sense| {
            let to_sides =
                (0..2).flat_map(|axis| self.extent()[axis].map(|side| sense * (side - through[axis]) / course[axis]));
            let reach = to_sides.filter(|&reach| reach > 0.0).fold(f64::INFINITY, f64::min);
            [0, 1].map(|axis| through[axis] + sense * reach * course[axis])
        })
    }
}
