//! Pictures of clouds: cloud and rain over a section, and the water path from above.

use gea_io::{Field, Geometry};
use gea_mesh::elements::{Point, bounds};

use super::axis::{Axis, range, rounded};
use super::canvas::{Canvas, Colour, Drawn};
use super::colours::{Colours, mix};
use super::field::draw_slices;
use super::slice::{Slice, cell_count, corners};

const SKY: Colour = [66, 122, 186];
const CLOUD: Colour = [255; 3];
const RAIN: Colour = [8, 16, 40];
/// Grams in a kilogram.
const GRAMS: f64 = 1e3;
/// No scale ends below this (g/kg or g/m²), or rounding would look like weather.
const TRACE: f64 = 0.01;

/// The liquid water of a snapshot.
pub struct Water {
    /// Mixing ratios (kg/kg).
    cloud: Vec<f64>,
    rain: Vec<f64>,
    /// Both together, in a cubic metre (kg).
    content: Vec<f64>,
}

impl Water {
    /// Whether the fields are those of moist air. A tracer of dry air may have any name, but has no units.
    pub fn is_among(fields: &[Field]) -> bool {
        ["qv", "qc", "qr"].iter().all(|name| fields.iter().any(|field| field.name == *name && field.units != "1"))
            && fields.iter().any(|field| field.name == "theta_e")
    }

    pub fn new([density, vapour, cloud, rain]: [Vec<f64>; 4]) -> Self {
        let content = |cell: usize| {
            let liquid = cloud[cell] + rain[cell];
            density[cell] * liquid / (1.0 + vapour[cell] + liquid)
        };
        Self { content: (0..density.len()).map(content).collect(), cloud, rain }
    }

    /// The cell with the most.
    pub fn wettest(&self) -> usize {
        (0..self.content.len()).max_by(|&a, &b| self.content[a].total_cmp(&self.content[b])).unwrap_or(0)
    }

    pub fn section(&self, time: f64, slice: Slice) -> Drawn<Canvas> {
        let most = |values: &[f64]| GRAMS * range(slice.cells().map(|(cell, _)| values[cell]))[1];
        let (most_cloud, most_rain) = (most(&self.cloud), most(&self.rain));
        let [cloud, rain] = [("cloud", most_cloud, CLOUD), ("rain", most_rain, RAIN)].map(|(name, most, colour)| {
            Colours::fading(Axis::new(name, "g kg⁻¹", [0.0, most.max(TRACE)]), [SKY, colour])
        });
        let colour =
            |cell: usize| mix(cloud.of(GRAMS * self.cloud[cell]), RAIN, rain.strength(GRAMS * self.rain[cell]));
        let mut remark = format!("cloud up to {} g kg⁻¹", rounded(most_cloud, 3));
        let (what, scales) = if most_rain > 0.0 {
            remark += &format!(", rain up to {}", rounded(most_rain, 3));
            ("Cloud and rain", vec![&cloud, &rain])
        } else {
            ("Cloud", vec![&cloud])
        };
        draw_slices([&format!("{what}, at {} s", rounded(time, 7)), &remark], &[slice], &scales, colour)
    }

    /// The water path of a 3D mesh. Cells are sorted into upright bins as wide as the mean cell, which on a box are
    /// its columns, and a bin's path is its mean content times its depth.
    pub fn seen_from_above(&self, time: f64, geometry: &Geometry) -> Drawn<Canvas> {
        let cell_bounds = |cell| bounds(corners(geometry, cell, 3).1.into_iter());
        let count = cell_count(geometry);
        let [low, high] = bounds((0..count).flat_map(cell_bounds));
        let bins = [0, 1].map(|axis| {
            let widths: f64 = (0..count).map(cell_bounds).map(|[low, high]| high[axis] - low[axis]).sum();
            ((high[axis] - low[axis]) / widths * count as f64).round().max(1.0) as usize
        });
        let mut columns = vec![Column::default(); bins[0] * bins[1]];
        for cell in 0..count {
            let corners = &corners(geometry, cell, 3).1;
            let [across, along] = [0, 1].map(|axis| {
                let middle = corners.iter().map(|corner| corner[axis]).sum::<f64>() / corners.len() as f64;
                (((middle - low[axis]) / (high[axis] - low[axis]) * bins[axis] as f64) as usize).min(bins[axis] - 1)
            });
            columns[across + bins[0] * along].add(
                corners,
                matches!(geometry, Geometry::Box { .. }),
                self.content[cell],
            );
        }
        let paths = Vec::from_iter(columns.iter().map(|column| GRAMS * column.path()));
        let most = range(paths.iter().copied())[1];
        let scale = Colours::fading(Axis::new("cloud and rain", "g m⁻²", [0.0, most.max(TRACE)]), [SKY, CLOUD]);
        let heading = format!("Water path from above, at {} s", rounded(time, 7));
        let plan = Slice::plan([0, 1].map(|axis| [low[axis], high[axis]]), bins);
        draw_slices([&heading, &format!("up to {} g m⁻²", rounded(most, 3))], &[plan], &[&scale], |bin| {
            scale.of(paths[bin])
        })
    }
}

#[derive(Clone, Default)]
struct Column {
    /// The sums over its cells of their thickness, and of that times their content.
    thickness: f64,
    water: f64,
    /// Its lowest and its highest z.
    reach: Option<[f64; 2]>,
}

impl Column {
    fn add(&mut self, corners: &[Point], is_layered: bool, content: f64) {
        let mean = |corners: &[Point]| corners.iter().map(|corner| corner[2]).sum::<f64>() / corners.len() as f64;
        // A box lists a cell's four lower corners first, and its slope must not count as thickness.
        let [low, high] = match is_layered {
            true => [mean(&corners[..4]), mean(&corners[4..])],
            false => range(corners.iter().map(|corner| corner[2])),
        };
        self.thickness += high - low;
        self.water += (high - low) * content;
        self.reach = Some(self.reach.map_or([low, high], |reach| [reach[0].min(low), reach[1].max(high)]));
    }

    fn path(&self) -> f64 {
        self.reach.map_or(0.0, |[low, high]| self.water / self.thickness * (high - low))
    }
}
