//! The wind over a place: its map at a height above the ground, upright sections, and a GeoTIFF.

mod columns;
mod map;
mod section;

use gea_geo::{CoordinateSystem, Points, write_geotiff};
use gea_io::SliceFile;

pub use self::columns::Columns;
pub use self::map::draw_map;
pub use self::section::draw_section;
use super::axis::range;

/// The wind at one height above the ground.
pub struct Plan {
    pub points: Points,
    pub ground: Vec<f64>,
    /// u, v, and the speed, which in a mean exceeds that of the mean wind.
    pub wind: [Vec<f64>; 3],
    pub height: f64,
    pub system: Option<CoordinateSystem>,
}

impl Plan {
    /// If the slice follows the ground of a 3D mesh, and has u and v.
    pub fn of_slice(slice: &SliceFile) -> Option<Self> {
        let (("height", height), [(_, y), (_, x)]) = (slice.place, &slice.axes[..]) else { return None };
        let (u, v) = (slice.values("u")?.to_vec(), slice.values("v")?.to_vec());
        let spacing = [x.get(1)? - x[0], y.get(1)? - y[0]];
        Some(Self {
            points: Points { first: [x[0], y[0]], spacing, counts: [x.len(), y.len()] },
            ground: slice.ground.clone().unwrap_or_else(|| vec![0.0; u.len()]),
            wind: with_speed(u, v, None),
            height,
            system: slice.system.clone(),
        })
    }

    pub fn speeds(&self) -> [f64; 2] {
        range(self.wind[2].iter().copied())
    }

    /// The bytes of a GeoTIFF.
    pub fn geotiff(&self) -> Result<Vec<u8>, String> {
        let [u, v, speed] = &self.wind;
        let direction = Vec::from_iter(u.iter().zip(v).map(|(&u, &v)| direction([u, v])));
        let bands = [("speed", "m/s", speed), ("direction", "degree", &direction), ("u", "m/s", u), ("v", "m/s", v)];
        write_geotiff(self.points, self.system.as_ref(), &bands.map(|(name, unit, values)| (name, unit, &values[..])))
    }
}

fn with_speed(u: Vec<f64>, v: Vec<f64>, speed: Option<Vec<f64>>) -> [Vec<f64>; 3] {
    let speed = speed.unwrap_or_else(|| u.iter().zip(&v).map(|(u, v)| u.hypot(*v)).collect());
    [u, v, speed]
}

/// From which a wind blows, in degrees clockwise from y.
fn direction([u, v]: [f64; 2]) -> f64 {
    (180.0 + u.atan2(v).to_degrees()) % 360.0
}

/// The west and east, then the south and north edge of the cells around `points`.
fn extent(Points { first, spacing, counts }: Points) -> [[f64; 2]; 2] {
    [0, 1].map(|axis| [-0.5, counts[axis] as f64 - 0.5].map(|index| first[axis] + index * spacing[axis]))
}

/// Four points with their weights. Beyond the outermost, those hold.
#[derive(Clone, Copy)]
struct Bilinear([(usize, f64); 4]);

impl Bilinear {
    fn new(Points { first, spacing, counts }: Points, place: [f64; 2]) -> Self {
        let [(i, east, a), (j, north, b)] = [0, 1].map(|axis| {
            let at = ((place[axis] - first[axis]) / spacing[axis]).clamp(0.0, (counts[axis] - 1) as f64);
            (at as usize, (at as usize + 1).min(counts[axis] - 1), at.fract())
        });
        let [row, next] = [j, north].map(|row| row * counts[0]);
        Self([
            (row + i, (1.0 - a) * (1.0 - b)),
            (row + east, a * (1.0 - b)),
            (next + i, (1.0 - a) * b),
            (next + east, a * b),
        ])
    }

    fn of(self, value: impl Fn(usize) -> f64) -> f64 {
        self.0.iter().map(|&(point, weight)| weight * value(point)).sum()
    }
}
