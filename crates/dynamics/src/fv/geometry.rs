//! The lengths, areas and volumes of a cell and its sides.
//!
//! Over terrain they are products of a column's numbers and the layers' profiles; see [`gea_mesh::columns`]. Elsewhere
//! they come from tables. S is a side's area vector and d the vector to the centre of the cell across, both outward.
#![allow(clippy::needless_range_loop, reason = "iterators are not always inlined into a kernel")]

use std::ops::{Add, Mul};

use gea_mesh::columns::{FaceProfiles, LayerProfiles, Upright};
use gea_mesh::{FaceTable, site};
use gea_simd::{Real, Scalar, Vector, widen};

use super::data::{At, leading};
use super::{Cell, Position, Side};

/// One of a column's numbers, in every lane.
#[inline(always)]
fn all<V: Real>(number: Scalar) -> V {
    V::splat(widen(number))
}

impl<'a, V: Real, const D: usize> Cell<'a, V, D> {
    #[inline(always)]
    pub fn volume(&self) -> V {
        match self.follows_terrain() {
            true => self.get(&self.layers().thickness) * widen(self.column.volume),
            false => self.get(&self.mesh.cell.volume),
        }
    }

    #[inline(always)]
    pub fn inverse_volume(&self) -> V {
        match self.follows_terrain() {
            true => self.get(&self.layers().inverse_thickness) * widen(self.column.inverse_volume),
            false => self.get(&self.mesh.cell.inverse_volume),
        }
    }

    #[inline(always)]
    pub fn height(&self) -> V {
        match self.follows_terrain() {
            true => self.get(&self.layers().level) + self.get(&self.layers().imprint) * widen(self.column.ground),
            false => self.get(&self.mesh.cell.height),
        }
    }

    /// The gradient, from the sum of the sides' [`Side::moment`]s.
    #[inline(always)]
    pub fn fit(&self, moment: Vector<V, D>) -> Vector<V, D> {
        if self.follows_terrain() {
            return self.factorised_fit(moment);
        }
        if self.is_structured() { self.tabulated_fit(moment) } else { moment }
    }

    /// See [`gea_mesh::part::CellRow::fit`].
    #[inline(always)]
    pub(super) fn tabulated_fit(&self, moment: Vector<V, D>) -> Vector<V, D> {
        let (fit, mut gradient) = (&self.mesh.cell.fit, moment);
        for i in 0..D {
            gradient[i] = match const { V::ALIGNED } {
                true => self.get(&fit[i][i]) * moment[i],
                false => leading::<V, _, D>(&fit[i], At::<site::CellRows>::at(self)).dot(moment),
            };
        }
        gradient
    }

    /// See [`gea_mesh::columns::Fit`].
    #[inline(always)]
    fn factorised_fit(&self, moment: Vector<V, D>) -> Vector<V, D> {
        let (layers, above, lowest) = (self.layers(), &self.column.fit, &self.column.ground_fit);
        let on_ground = self.get(&self.mesh.terrain.face.on_ground);
        let (mut slope, mut gradient) = (moment, moment);
        for i in 0..D - 1 {
            let level = self.get(&layers.inverse_thickness) * widen(above.level[i]);
            gradient[i] = on_ground.if_positive(all(lowest.level[i]), level) * moment[i];
            if D == 3 {
                gradient[i] += on_ground * widen(lowest.level[2]) * moment[1 - i];
            }
            slope[i] = on_ground.if_positive(all(lowest.slope[i]), self.get(&layers.imprint) * widen(above.slope[i]));
            gradient[D - 1] -= slope[i] * moment[i];
        }
        let upward = gradient[D - 1] * self.get(&self.mesh.cell.fit[D - 1][D - 1]);
        for i in 0..D - 1 {
            gradient[i] -= slope[i] * upward;
        }
        gradient[D - 1] = upward;
        gradient
    }

    #[inline(always)]
    pub fn layers(&self) -> &'a LayerProfiles {
        &self.mesh.terrain.layer
    }
}

impl<const D: usize> Cell<'_, f64, D> {
    /// The terrain under its centre.
    pub fn ground(&self) -> f64 {
        widen(self.column.ground)
    }

    /// Over terrain, its thickness over that of its layer.
    pub fn squeeze(&self) -> f64 {
        widen(self.column.squeeze)
    }
}

impl<const D: usize> Side<'_, f64, D> {
    /// The terrain under the centre of a face between two columns.
    pub fn ground(&self) -> f64 {
        widen(self.cell.column.uprights[self.index].ground)
    }
}

/// Where a side's geometry comes from.
#[derive(Clone, Copy)]
enum Source<'a> {
    Tables,
    Upright(&'a Upright, &'a LayerProfiles),
    InColumn(&'a FaceProfiles),
}

impl<'a, V: Real, const D: usize> Side<'a, V, D> {
    #[inline(always)]
    fn source(&self) -> Source<'a> {
        match self.cell.follows_terrain() {
            false => Source::Tables,
            true if self.is_in_column() => Source::InColumn(&self.cell.mesh.terrain.face),
            true => Source::Upright(&self.cell.column.uprights[self.index % 4], self.cell.layers()),
        }
    }

    /// Of the face's centre.
    #[inline(always)]
    pub fn height(&self) -> V {
        match self.source() {
            Source::Tables => self.get(&self.cell.mesh.face.height),
            Source::Upright(face, layers) => {
                self.cell.get(&layers.level) + self.cell.get(&layers.imprint) * widen(face.ground)
            }
            Source::InColumn(faces) => {
                self.get(&faces.level) + self.get(&faces.imprint) * widen(self.cell.column.ground)
            }
        }
    }

    /// The share in linear interpolation of the cell to which the face's own area vector points.
    #[inline(always)]
    pub(super) fn forward_weight(&self) -> V {
        match self.source() {
            _ if self.is_upright() => V::splat(0.5),
            Source::InColumn(faces) => self.get(&faces.weight),
            _ => self.get(&self.cell.mesh.face.weight),
        }
    }

    /// a = S·S / S·d.
    #[inline(always)]
    pub fn conductance(&self) -> V {
        match self.source() {
            Source::Tables => self.get(&self.cell.mesh.face.conductance),
            Source::Upright(face, layers) => self.cell.get(&layers.thickness) * widen(face.conductance),
            Source::InColumn(faces) => {
                let [level, tilted] = self.cell.column.conductance;
                self.get(&faces.inverse_spacing) * widen(level) + self.get(&faces.tilting) * widen(tilted)
            }
        }
    }

    /// a where pressure drives a flow, and zero on walls and inlets.
    #[inline(always)]
    pub fn coupling(&self) -> V {
        match self.source() {
            Source::Tables => self.get(&self.cell.mesh.face.coupling),
            Source::Upright(face, layers) => self.cell.get(&layers.thickness) * widen(face.coupling),
            Source::InColumn(faces) => self.conductance() * self.get(&faces.open),
        }
    }

    /// `value` where pressure drives a flow, and zero on walls and inlets.
    #[inline(always)]
    pub fn if_open(&self, value: V) -> V {
        let open = match self.source() {
            Source::Tables => self.get(&self.cell.mesh.face.coupling),
            Source::Upright(face, _) => all(face.coupling),
            Source::InColumn(faces) => self.get(&faces.open),
        };
        open.if_positive(value, V::zero())
    }

    /// `value` between two cells, and zero on a boundary.
    #[inline(always)]
    pub fn if_inner(&self, value: V) -> V {
        let inner = match self.source() {
            Source::Tables => self.get(&self.cell.mesh.face.inner),
            Source::Upright(face, _) => all(face.inner),
            Source::InColumn(faces) => self.get(&faces.inner),
        };
        inner.if_positive(value, V::zero())
    }

    /// The vertical part of d, but zero on a boundary; nothing if it is known to be zero.
    #[inline(always)]
    pub fn rise(&self) -> Option<V> {
        Some(match self.source() {
            Source::Tables if V::ALIGNED && self.axis() != D - 1 => return None,
            Source::Tables => self.outward(&self.cell.mesh.face.rise),
            Source::Upright(..) => self.upright_delta()[1],
            Source::InColumn(faces) => self.turned(self.spacing(faces) * self.get(&faces.inner)),
        })
    }

    /// 1/|d|, but not between columns. Below a column it is from the vertical distance to the ground.
    #[inline(always)]
    pub fn inverse_distance(&self) -> V {
        match self.source() {
            Source::InColumn(faces) => self.get(&faces.inverse_spacing) * widen(self.cell.column.inverse_squeeze),
            _ => self.get(&self.cell.mesh.face.inverse_distance),
        }
    }

    /// Σ S_i × `components[i]`.
    #[inline(always)]
    pub fn normal<T: Copy + Add<Output = T> + Mul<V, Output = T>>(&self, components: Vector<T, D>) -> T {
        if self.is_square() { components[self.axis()] * self.square_area() } else { components.dot(self.area()) }
    }

    /// d·`vector`.
    #[inline(always)]
    pub fn along(&self, vector: Vector<V, D>) -> V {
        match self.source() {
            Source::Tables if V::ALIGNED => vector[self.axis()] * self.outward(&self.cell.mesh.face.delta[self.axis()]),
            Source::Upright(..) => {
                vector[self.axis()] * self.upright_delta()[0] + vector.up() * self.upright_delta()[1]
            }
            Source::InColumn(faces) if self.sign > 0.0 => vector.up() * self.spacing(faces),
            _ => vector.dot(self.delta()),
        }
    }

    /// `scale` × S.
    #[inline(always)]
    pub fn along_area(&self, scale: V) -> Vector<V, D> {
        let mut area = Vector::zero();
        match self.source() {
            _ if self.is_square() => area[self.axis()] = self.square_area() * scale,
            Source::InColumn(faces) => {
                for i in 0..D {
                    let whole = if i == D - 1 { V::splat(1.0) } else { self.get(&faces.imprint) };
                    area[i] = self.turned(whole * widen(self.cell.column.area[i])) * scale;
                }
            }
            _ => area = self.tabulated(&self.cell.mesh.face.area) * self.turned(scale),
        }
        area
    }

    /// The side's term in a least-squares fit: d times a difference, weighted by a. On an unstructured mesh the fit is in it already.
    #[inline(always)]
    pub fn moment(&self, weighted_difference: V) -> Vector<V, D> {
        let (mut moment, scale, delta) = (Vector::zero(), weighted_difference, &self.cell.mesh.face.delta);
        match self.source() {
            Source::Tables if V::ALIGNED => moment[self.axis()] = self.outward(&delta[self.axis()]) * scale,
            Source::Tables if !self.cell.is_structured() => moment = self.tabulated(&self.cell.mesh.face.lever) * scale,
            Source::Tables => moment = self.tabulated(delta) * self.turned(scale),
            Source::Upright(..) => {
                (moment[self.axis()], moment[D - 1]) =
                    (self.upright_delta()[0] * scale, self.upright_delta()[1] * scale);
            }
            Source::InColumn(faces) if self.sign > 0.0 => moment[D - 1] = self.spacing(faces) * scale,
            // The image of the lowest cell lies along the ground's normal.
            Source::InColumn(faces) => {
                for i in 0..D {
                    let above = if i == D - 1 { self.spacing(faces) } else { V::zero() };
                    let own = self.get(&faces.on_ground).if_positive(all(self.cell.column.ground_delta[i]), above);
                    moment[i] = -own * scale;
                }
            }
        }
        moment
    }

    #[inline(always)]
    pub fn area(&self) -> Vector<V, D> {
        self.along_area(V::splat(1.0))
    }

    #[inline(always)]
    pub fn delta(&self) -> Vector<V, D> {
        if self.cell.is_structured() { self.moment(V::splat(1.0)) } else { self.tabulated(&self.cell.mesh.face.delta) }
    }

    /// Σ k_i × `components[i]`, where k = S - a d is the part of the area whose flux a difference along d misses.
    /// Between columns k is vertical.
    #[inline(always)]
    pub fn skew<T: Copy + Add<Output = T> + Mul<V, Output = T>>(&self, components: Vector<T, D>) -> T {
        match self.source() {
            Source::Upright(..) => components.up() * -(self.upright_delta()[1] * self.conductance()),
            _ if !self.cell.is_structured() => components.dot(self.tabulated(&self.cell.mesh.face.skew)),
            _ => components.dot(self.area() - self.moment(self.conductance())),
        }
    }

    /// From halfway between the cells to the face's centre, on an unstructured mesh.
    #[inline(always)]
    pub fn offset(&self) -> Vector<V, D> {
        self.tabulated(&self.cell.mesh.face.offset)
    }

    /// Whether S is known to lie along its axis.
    #[inline(always)]
    fn is_square(&self) -> bool {
        V::ALIGNED || matches!(self.source(), Source::Upright(..))
    }

    /// The only component of such an S.
    #[inline(always)]
    fn square_area(&self) -> V {
        match self.source() {
            Source::Upright(face, layers) => self.turned(self.cell.get(&layers.thickness) * widen(face.area)),
            _ => self.outward(&self.cell.mesh.face.area[self.axis()]),
        }
    }

    /// The level and the vertical part of d between two columns over terrain.
    #[inline(always)]
    fn upright_delta(&self) -> [V; 2] {
        let face = &self.cell.column.uprights[self.index % 4];
        [self.turned(all(face.distance)), self.turned(self.cell.get(&self.cell.layers().imprint) * widen(face.rise))]
    }

    /// The vertical distance between two centres of a column over terrain.
    #[inline(always)]
    fn spacing(&self, faces: &FaceProfiles) -> V {
        self.get(&faces.spacing) * widen(self.cell.column.squeeze)
    }

    #[inline(always)]
    fn tabulated(&self, vector: &[FaceTable; 3]) -> Vector<V, D> {
        leading(vector, At::<site::FaceRows>::at(self))
    }
}
