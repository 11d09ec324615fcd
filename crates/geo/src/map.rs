//! A raster laid in the plane of a mesh, whose coordinates are metres.

use std::ops::Range;

use crate::crs::{CoordinateSystem, Transform};
use crate::raster::Raster;
use crate::surface::{Points, Surface};
use crate::window::Window;

/// A projection whose scale is further than this from true would distort the slopes.
const MOST_DISTORTION: f64 = 0.02;
/// Pixels smaller than this, in a file with no coordinate system, are degrees if they can be.
const LARGEST_DEGREE_PIXEL: f64 = 0.02;
/// A grid whose north is further than this from the true one (degrees) gets a warning. UTM's never is.
const MOST_TURN: f64 = 3.5;
/// Zeros are taken for gaps if all other ground is this high (m), so that they cannot be the sea...
const LEAST_INLAND: f64 = 100.0;
/// ...and if they are no more than this share, so that they cannot be a plain.
const MOST_ZEROS: f64 = 0.25;
/// Points along each edge of a raster at which it is projected.
const EDGE_POINTS: usize = 64;

pub struct Map {
    raster: Raster,
    system: Option<CoordinateSystem>,
    to_file: Transform,
    /// The south-west and the north-east corner of the rectangle that it covers.
    extent: [[f64; 2]; 2],
    /// What its user should know.
    pub warnings: Vec<String>,
}

/// What the values of a raster are.
#[derive(Clone, Copy)]
pub enum Reading {
    /// Heights, with the metres in their unit, and the height of gaps if these are not to be filled from their rims.
    Heights { unit: f64, in_gaps: Option<f64> },
    /// Positive lengths, which are averaged as their logarithms. Others are gaps.
    Lengths,
}

pub struct Sampled {
    pub surface: Surface,
    /// The share of the pixels under the points that had no value.
    pub gaps: f64,
    /// Whether zeros counted as gaps.
    pub zeros_are_gaps: bool,
}

impl Map {
    /// In the raster's own coordinates if these are true metres, and else in the UTM zone of its middle.
    pub fn new(mut raster: Raster) -> Result<Self, String> {
        let mut warnings = Vec::new();
        let header = &mut raster.header;
        if header.system.is_none() {
            let ([x, y], size) = (header.middle(), header.steps[0][0].hypot(header.steps[0][1]));
            let is_degrees = size < LARGEST_DEGREE_PIXEL && x.abs() <= 360.0 && y.abs() < 90.0;
            header.system = is_degrees.then(CoordinateSystem::wgs_84);
            let unit = if is_degrees { "degrees of WGS 84" } else { "metres" };
            warnings.push(format!("it names no coordinate system, so its coordinates are taken for {unit}"));
        }
        let Some(own) = header.system.clone() else { return Ok(Self { warnings, ..Self::within(raster, None)? }) };
        let middle = header.middle();
        let system = match Transform::new(&own, &CoordinateSystem::wgs_84()) {
            Ok(to_degrees) => {
                let place = to_degrees.apply(middle);
                if !place[0].is_finite() || place[1].abs() > 90.0 {
                    return Err(format!("its middle, {middle:?}, is nowhere in {own}; its coordinate system is wrong"));
                }
                let [east, north] = ground_steps(&to_degrees, middle);
                let is_true = [east, north].iter().all(|[a, b]| (a.hypot(*b) - 1.0).abs() < MOST_DISTORTION);
                let turn = north[0].atan2(north[1]).to_degrees();
                if is_true && turn.abs() > MOST_TURN {
                    warnings.push(format!(
                        "the y axis of {own} points {turn:.0}° east of north here, and the directions of winds count \
                         from that axis; for true north, convert the file to UTM with gdalwarp -t_srs"
                    ));
                }
                if is_true { own } else { CoordinateSystem::utm(place) }
            }
            Err(_) if own.unit() == 1.0 && !own.is_in_degrees() => {
                warnings.push(format!("its projection, {own}, is not known, so its scale is taken to be true"));
                own
            }
            Err(unsupported) => return Err(unsupported),
        };
        Ok(Self { warnings, ..Self::within(raster, Some(&system))? })
    }

    /// In the coordinates of `system`. Without one, or if the raster has none, in its own.
    pub fn within(raster: Raster, system: Option<&CoordinateSystem>) -> Result<Self, String> {
        let header = &raster.header;
        let [to_file, to_mesh] = match (&header.system, system) {
            (Some(own), Some(system)) => [Transform::new(system, own)?, Transform::new(own, system)?],
            (Some(own), None) if own.is_in_degrees() => {
                return Err("it is in degrees, and the mesh has no coordinate system in which to place it".into());
            }
            _ => [Transform::IDENTITY; 2],
        };
        let [columns, rows] = header.counts.map(|count| count as f64);
        let edges =
            [[0.0, 0.0, 0.0, rows], [columns, 0.0, 0.0, rows], [0.0, 0.0, columns, 0.0], [0.0, rows, columns, 0.0]];
        let mut edges = edges.map(|[column, row, across, down]| {
            let shares = (0..=EDGE_POINTS).map(|index| index as f64 / EDGE_POINTS as f64);
            Vec::from_iter(shares.map(|it| to_mesh.apply(header.place([column + it * across, row + it * down]))))
        });
        let is_finite = edges.iter().flatten().flatten().all(|coordinate| coordinate.is_finite());
        let [x, y] = [0, 1].map(|axis| {
            edges.sort_by(|a, b| a[EDGE_POINTS / 2][axis].total_cmp(&b[EDGE_POINTS / 2][axis]));
            let along = |edge: usize| edges[edge].iter().map(|point| point[axis]);
            [along(0).fold(f64::NEG_INFINITY, f64::max), along(3).fold(f64::INFINITY, f64::min)]
        });
        if !(is_finite && x[0] < x[1] && y[0] < y[1]) {
            return Err("it is too wide, or turned too far, to hold a box; cut out your area with gdalwarp -te".into());
        }
        let extent = [[x[0], y[0]], [x[1], y[1]]];
        Ok(Self { raster, system: system.cloned(), to_file, extent, warnings: Vec::new() })
    }

    /// That of the mesh.
    pub fn system(&self) -> Option<&CoordinateSystem> {
        self.system.as_ref()
    }

    /// That of the file.
    pub fn own_system(&self) -> Option<&CoordinateSystem> {
        self.raster.header.system.as_ref()
    }

    /// The south-west and the north-east corner of the rectangle that it covers.
    pub fn extent(&self) -> [[f64; 2]; 2] {
        self.extent
    }

    /// The metres in a unit of its heights. Unknown if it does not say, and its coordinates are in feet.
    pub fn vertical_unit(&self) -> Option<f64> {
        self.raster.header.vertical_unit.or(self.own_system().is_none_or(|own| own.unit() == 1.0).then_some(1.0))
    }

    pub fn bands(&self) -> usize {
        self.raster.header.bands
    }

    /// The mean over the cell about each of the `points`, or the bilinear value where pixels are the larger. A value
    /// is NaN in a gap that is too wide to fill.
    pub fn sample(&mut self, points: Points, reading: Reading) -> Result<Sampled, String> {
        let places = Vec::from_iter(points.all().map(|point| self.pixel(point)));
        let counts = self.raster.header.counts;
        // A pixel's grace, for an origin that has been rounded.
        let is_inside = |place: &[f64; 2]| (0..2).all(|axis| (-1.0..=counts[axis] as f64 + 1.0).contains(&place[axis]));
        if let Some(([x, y], _)) = points.all().zip(&places).find(|(_, place)| !is_inside(place)) {
            let [[west, south], [east, north]] = self.extent;
            let system = self.system.as_ref().map(|system| format!(" in {system}")).unwrap_or_default();
            return Err(format!(
                "it covers x = {west:.0} to {east:.0} and y = {south:.0} to {north:.0}{system}, which leaves out the \
                 point ({x:.0}, {y:.0}) of the mesh"
            ));
        }
        let [x, y] = points.middle();
        let [here, east, north] =
            [[x, y], [x + points.spacing[0], y], [x, y + points.spacing[1]]].map(|it| self.pixel(it));
        let footprint = [0, 1].map(|axis| (east[axis] - here[axis]).hypot(north[axis] - here[axis]));
        let pixels = [0, 1].map(|axis| {
            let (along, margin) = (places.iter().map(|place| place[axis]), footprint[axis] / 2.0 + 2.0);
            let first = ((along.clone().fold(f64::INFINITY, f64::min) - margin) as usize).min(counts[axis] - 1);
            first..((along.fold(0.0, f64::max) + margin).ceil() as usize).clamp(first + 1, counts[axis])
        });
        let (mut window, zeros_are_gaps) = self.read(&pixels, footprint, reading)?;
        let gaps = window.values.iter().filter(|value| value.is_nan()).count() as f64 / window.values.len() as f64;
        match reading {
            Reading::Heights { in_gaps: Some(height), .. } => {
                window.values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = height);
            }
            _ => window.fill_gaps(),
        }
        let means = places.iter().map(|&place| window.mean(place, footprint));
        let values = if let Reading::Lengths = reading { means.map(f64::exp).collect() } else { means.collect() };
        Ok(Sampled { surface: Surface { points, values }, gaps, zeros_are_gaps })
    }

    fn pixel(&self, point: [f64; 2]) -> [f64; 2] {
        let (header, mut place) = (&self.raster.header, self.to_file.apply(point));
        if self.own_system().is_some_and(CoordinateSystem::is_in_degrees) {
            place[0] -= 360.0 * ((place[0] - header.middle()[0]) / 360.0).round();
        }
        header.pixel(place)
    }

    /// Also says whether zeros were taken for gaps: reprojection leaves them at the edges of files that have no mark.
    fn read(
        &mut self,
        pixels: &[Range<usize>; 2],
        footprint: [f64; 2],
        reading: Reading,
    ) -> Result<(Window, bool), String> {
        let Reading::Heights { unit, .. } = reading else {
            let logarithm = |length: f64| if length > 0.0 { length.ln() } else { f64::NAN };
            return Ok((Window::read(&mut self.raster, pixels, footprint, logarithm)?, false));
        };
        let (mut zeros, mut all, mut lowest) = (0.0, 0.0, f64::INFINITY);
        let window = Window::read(&mut self.raster, pixels, footprint, |value| {
            (zeros, all) = (zeros + f64::from(value == 0.0), all + 1.0);
            lowest = if value == 0.0 { lowest } else { lowest.min(value * unit) };
            value * unit
        })?;
        if zeros == 0.0 || zeros > MOST_ZEROS * all || lowest < LEAST_INLAND {
            return Ok((window, false));
        }
        drop(window);
        let without_zeros = |value| if value == 0.0 { f64::NAN } else { value * unit };
        Ok((Window::read(&mut self.raster, pixels, footprint, without_zeros)?, true))
    }
}

/// The metres east and north over the ground for a unit along x, and for one along y.
fn ground_steps(to_degrees: &Transform, [x, y]: [f64; 2]) -> [[f64; 2]; 2] {
    const METRES_A_DEGREE: f64 = 111_195.0;
    let [longitude, latitude] = to_degrees.apply([x, y]);
    [[x + 1.0, y], [x, y + 1.0]].map(|point| {
        let [east, north] = to_degrees.apply(point);
        [(east - longitude) * latitude.to_radians().cos(), north - latitude].map(|angle| angle * METRES_A_DEGREE)
    })
}
