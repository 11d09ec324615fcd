//! How good a mesh is, by the measures that bear on a finite-volume method's accuracy.

use std::fmt;

use super::{Across, ElementMesh, Point, cross, difference, dot, length, scaled, sum};

/// A face that is further than this from orthogonal is counted, as OpenFOAM's `checkMesh` does (degrees).
const SEVERE: f64 = 70.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Quality {
    pub dimensions: usize,
    /// The angle between a face's normal and the line that joins its cells' centres (degrees).
    pub non_orthogonality: Worst,
    pub mean_non_orthogonality: f64,
    pub severe_faces: u64,
    /// The distance from a face's centre to where that line crosses it, over the line's length.
    pub skewness: Worst,
    /// The ratio of the distances from a cell's centre to its farthest and nearest faces.
    pub aspect: Worst,
    /// Of a face's larger cell to its smaller one.
    pub volume_ratio: Worst,
    /// Least and greatest cell volume (m³).
    pub volume: [f64; 2],
    /// How many [cells are first order](ElementMesh::is_first_order), and their share of the volume.
    pub first_order: (u64, f64),
}

/// The greatest value of a measure, and where it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Worst {
    pub value: f64,
    pub at: Point,
}

impl Worst {
    fn note(&mut self, value: f64, at: Point) {
        // Of like faces, the first stays the worst whatever their rounding.
        if value > self.value * (1.0 + 1e-9) {
            *self = Self { value, at };
        }
    }
}

impl ElementMesh {
    pub fn quality(&self) -> Quality {
        let mut quality = Quality { dimensions: self.dimensions, volume: [f64::INFINITY, 0.0], ..Quality::default() };
        let mut reach = vec![[f64::INFINITY, 0.0]; self.cells.len()];
        let mut interior = 0;
        for face in &self.faces {
            let mut measure_from = |cell: u32, shift: Point| {
                let offset = difference(face.centre, sum(self.cells[cell as usize].centre, shift));
                widen(&mut reach[cell as usize], dot(offset, face.area).abs() / length(face.area));
                offset
            };
            let to_face = measure_from(face.owner, [0.0; 3]);
            let Across::Cell(neighbour) = face.across else { continue };
            let link = difference(to_face, measure_from(neighbour, face.shift(&self.periods)));
            let angle = length(cross(link, face.area)).atan2(dot(link, face.area)).to_degrees();
            let crossing = scaled(link, dot(to_face, face.area) / dot(link, face.area));
            let ratio = self.cells[face.owner as usize].volume / self.cells[neighbour as usize].volume;
            quality.non_orthogonality.note(angle, face.centre);
            quality.mean_non_orthogonality += angle;
            quality.severe_faces += u64::from(angle > SEVERE);
            quality.skewness.note(length(difference(to_face, crossing)) / length(link), face.centre);
            quality.volume_ratio.note(ratio.max(ratio.recip()), face.centre);
            interior += 1;
        }
        quality.mean_non_orthogonality /= f64::from(interior.max(1));
        for (cell, [near, far]) in self.cells.iter().zip(reach) {
            quality.aspect.note(far / near, cell.centre);
            widen(&mut quality.volume, cell.volume);
        }
        quality.first_order = (self.is_first_order.iter().filter(|&&it| it).count() as u64, self.first_order_share());
        quality
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A mesh that is `ideal` by some measure has no worst place.
        let worst = |Worst { value, at }: Worst, ideal: f64, digits: usize, unit: &str| {
            if value - ideal < 1e-3 {
                return format!("up to {ideal:.digits$}{unit}");
            }
            let [x, y, z] = at.map(|coordinate| ((coordinate * 1e3).round() / 1e3) as f32);
            let at = if self.dimensions == 2 { format!("{x}, {z}") } else { format!("{x}, {y}, {z}") };
            format!("up to {value:.digits$}{unit} at ({at})")
        };
        let (mean, severe, [least, greatest]) = (self.mean_non_orthogonality, self.severe_faces, self.volume);
        writeln!(out, "Cell volumes from {least:.3e} to {greatest:.3e} m³")?;
        let angle = worst(self.non_orthogonality, 0.0, 1, "°");
        writeln!(out, "  non-orthogonality {angle}; mean {mean:.1}°; {severe} faces above {SEVERE}°")?;
        writeln!(out, "  skewness {}", worst(self.skewness, 0.0, 2, ""))?;
        writeln!(out, "  aspect ratio {}", worst(self.aspect, 1.0, 1, ""))?;
        write!(out, "  volume ratio of neighbours {}", worst(self.volume_ratio, 1.0, 1, ""))?;
        match self.first_order {
            (0, _) => Ok(()),
            (cells, share) => write!(
                out,
                "\n  {cells} cells, {:.2}% of the volume, are too distorted for second order",
                100.0 * share
            ),
        }
    }
}

fn widen(range: &mut [f64; 2], value: f64) {
    *range = [range[0].min(value), range[1].max(value)];
}
