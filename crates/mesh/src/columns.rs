//! The geometry of columns that follow terrain, as a few numbers for each and profiles that all share.
//!
//! A point of the level ζ lies at z = ζ + g f(ζ), where g is the ground below it and the *imprint* f falls linearly from
//! one to zero. So nearly every length, area and volume is a number of the column times a profile. Multiplying the two
//! costs a kernel far less than fetching their product from memory.

use gea_simd::{Array, Scalar};

use crate::local::{axis, site};
use crate::part::{CellRow, Connectivity, FaceRow, Run};

/// A value for each layer, or for each face from the ground to the top.
pub type Profile = Array<site::Layers>;

/// Empty, unless a generated mesh has terrain.
pub struct Columns {
    /// For each run.
    pub shapes: Vec<Column>,
    pub layer: LayerProfiles,
    pub face: FaceProfiles,
    /// How many values a profile has.
    pub size: u32,
}

pub struct LayerProfiles {
    /// ζ and f at the centre.
    pub level: Profile,
    pub imprint: Profile,
    /// Δζ.
    pub thickness: Profile,
    pub inverse_thickness: Profile,
}

pub struct FaceProfiles {
    pub level: Profile,
    pub imprint: Profile,
    /// δζ between the two centres, of which one may be a mirror image.
    pub spacing: Profile,
    pub inverse_spacing: Profile,
    /// f² / δζ.
    pub tilting: Profile,
    /// As in `FaceGeometry`.
    pub weight: Profile,
    pub inner: Profile,
    /// One where pressure drives a flow, and else zero.
    pub open: Profile,
    /// One on the ground, and else zero.
    pub on_ground: Profile,
}

/// The numbers of one column. Vectors have x first and z last.
#[derive(Clone, Copy)]
pub struct Column {
    /// The layer in which the run starts.
    pub lowest: u32,
    /// g, at its middle.
    pub ground: Scalar,
    /// dz/dζ.
    pub squeeze: Scalar,
    pub inverse_squeeze: Scalar,
    /// V / Δζ.
    pub volume: Scalar,
    pub inverse_volume: Scalar,
    /// S and d on the ground. The level parts of S fade with f. Above the ground d is vertical.
    pub area: [Scalar; 3],
    pub ground_delta: [Scalar; 3],
    /// The parts of a that go with 1/δζ and with f²/δζ.
    pub conductance: [Scalar; 2],
    /// Above the lowest cell, for Δζ = f = 1.
    pub fit: Fit,
    pub ground_fit: Fit,
    pub uprights: [Upright; 4],
}

impl Column {
    /// Stands for it where there is no terrain.
    pub const NONE: Self = {
        let fit = Fit { level: [0.0; 3], slope: [0.0; 2] };
        let upright =
            Upright { ground: 0.0, area: 0.0, conductance: 0.0, coupling: 0.0, distance: 0.0, rise: 0.0, inner: 0.0 };
        Self {
            lowest: 0,
            ground: 0.0,
            squeeze: 1.0,
            inverse_squeeze: 1.0,
            volume: 0.0,
            inverse_volume: 0.0,
            area: [0.0; 3],
            ground_delta: [0.0; 3],
            conductance: [0.0; 2],
            fit,
            ground_fit: fit,
            uprights: [upright; 4],
        }
    };
}

/// A least-squares fit, factorised. The vertical gradient is r (m_z - slope·m), with r the last entry of
/// [`CellRow::fit`]. The others are `level` × m less `slope` times that.
#[derive(Clone, Copy)]
pub struct Fit {
    /// Its xx, yy and xy.
    pub level: [Scalar; 3],
    pub slope: [Scalar; 2],
}

/// The faces between two columns.
#[derive(Clone, Copy)]
pub struct Upright {
    /// g, at their middle.
    pub ground: Scalar,
    /// |S|, a and the coupling, each over Δζ.
    pub area: Scalar,
    pub conductance: Scalar,
    pub coupling: Scalar,
    /// The level part of d, and the vertical part over f.
    pub distance: Scalar,
    pub rise: Scalar,
    pub inner: Scalar,
}

/// The rows of a part, and what else the shapes are read from.
pub(crate) struct Survey<'a> {
    pub mesh: &'a Connectivity,
    pub cells: &'a [CellRow],
    pub faces: &'a [FaceRow],
    /// The ζ of the faces; none if there is no terrain.
    pub levels: &'a [f64],
    pub is_outflow: &'a [bool],
}

impl Survey<'_> {
    pub fn columns(&self) -> Columns {
        let (faces, flag) = (self.levels.len(), f64::from);
        let layers = faces.saturating_sub(1);
        let of_layers = |value: &dyn Fn(usize) -> f64| (0..faces).map(|k| value(k.min(layers - 1))).collect();
        let of_faces = |value: &dyn Fn(usize) -> f64| (0..faces).map(value).collect();
        let below = |k: usize| self.thickness(k.saturating_sub(1));
        let spacing = |k: usize| (below(k) + self.thickness(k.min(layers - 1))) / 2.0;
        let is_inner = |k| 0 < k && k < layers;
        Columns {
            shapes: self.mesh.runs.iter().filter(|_| faces > 0).map(|run| self.column(run)).collect(),
            layer: LayerProfiles {
                level: of_layers(&|k| self.middle(k)),
                imprint: of_layers(&|k| self.imprint(self.middle(k))),
                thickness: of_layers(&|k| self.thickness(k)),
                inverse_thickness: of_layers(&|k| self.thickness(k).recip()),
            },
            face: FaceProfiles {
                level: of_faces(&|k| self.levels[k]),
                imprint: of_faces(&|k| self.imprint(self.levels[k])),
                spacing: of_faces(&spacing),
                inverse_spacing: of_faces(&|k| spacing(k).recip()),
                tilting: of_faces(&|k| self.imprint(self.levels[k]).powi(2) / spacing(k)),
                weight: of_faces(&|k| below(k) / 2.0 / spacing(k)),
                inner: of_faces(&|k| flag(is_inner(k))),
                open: of_faces(&|k| flag(is_inner(k) || self.is_outflow[4 + usize::from(k > 0)])),
                on_ground: of_faces(&|k| flag(k == 0)),
            },
            size: faces as u32,
        }
    }

    fn column(&self, run: &Run) -> Column {
        let (lowest, layers) = ((run.name % self.mesh.layers) as u32, self.mesh.layers as usize);
        let sides = &self.mesh.sides[run.sides[0] as usize..run.sides[1] as usize];
        let foot = |side: usize| &self.faces[(sides[side].row - lowest) as usize];
        let (cells, floor) = (&self.cells[(run.row - lowest) as usize..][..layers], foot(sides.len() - 2));
        let (volume, [x, y, plan]) = (cells[0].volume / self.thickness(0), floor.area);
        let stored = |vector: [f64; 3]| [0, 1, 2].map(|i| axis(i, self.mesh).map_or(0.0, |i| vector[i] as Scalar));
        let mut uprights = Column::NONE.uprights;
        (0..sides.len() - 2).for_each(|side| uprights[side] = self.upright(foot(side), side / 2));
        Column {
            lowest,
            ground: (floor.height - self.levels[0]) as Scalar,
            squeeze: (volume / plan) as Scalar,
            inverse_squeeze: (plan / volume) as Scalar,
            volume: volume as Scalar,
            inverse_volume: volume.recip() as Scalar,
            area: stored(floor.area),
            ground_delta: stored(floor.delta),
            conductance: [plan * plan, x * x + y * y].map(|squared| (squared / volume) as Scalar),
            fit: Fit::of(&cells[layers - 1], self.thickness(layers - 1), self.imprint(self.middle(layers - 1))),
            ground_fit: Fit::of(&cells[0], 1.0, 1.0),
            uprights,
        }
    }

    /// From the lowest of the faces, which are normal to `axis`.
    fn upright(&self, face: &FaceRow, axis: usize) -> Upright {
        let (thickness, level) = (self.thickness(0), self.middle(0));
        let conductance = (face.conductance() / thickness) as Scalar;
        Upright {
            ground: ((face.height - level) / self.imprint(level)) as Scalar,
            area: (face.area[axis] / thickness) as Scalar,
            conductance,
            coupling: if face.is_open(self.is_outflow) { conductance } else { 0.0 },
            distance: face.delta[axis] as Scalar,
            rise: (face.delta[2] / self.imprint(level)) as Scalar,
            inner: Scalar::from(face.patch.is_none()),
        }
    }

    fn thickness(&self, layer: usize) -> f64 {
        self.levels[layer + 1] - self.levels[layer]
    }

    fn middle(&self, layer: usize) -> f64 {
        (self.levels[layer] + self.levels[layer + 1]) / 2.0
    }

    fn imprint(&self, level: f64) -> f64 {
        let top = self.levels[self.levels.len() - 1];
        (top - level) / (top - self.levels[0])
    }
}

impl Fit {
    fn of(CellRow { fit, .. }: &CellRow, thickness: f64, imprint: f64) -> Self {
        let slope = [0, 1].map(|i| -fit[i][2] / fit[2][2]);
        let level = [(0, 0), (1, 1), (0, 1)].map(|(i, j)| fit[i][j] - slope[i] * slope[j] * fit[2][2]);
        Self { level: level.map(|it| (it * thickness) as Scalar), slope: slope.map(|it| (it / imprint) as Scalar) }
    }
}
