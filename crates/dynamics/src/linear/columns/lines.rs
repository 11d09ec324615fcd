//! The tridiagonal equations up the columns of a level, factored for parallel cyclic reduction.
//!
//! Each stage of that adds to every row the rows some distance above and below, which doubles the distance at which
//! they are coupled. So it is done a vector of layers at a time, and can stop when the coupling has died out. Columns of
//! nearly the same shape share one set of factors, so they stay in the cache, over terrain too.

use std::collections::HashMap;

use gea_mesh::Lattice;

use super::store::{BLOCK, Block};
use crate::linear::Medium;

/// Columns count as alike within these steps in the logarithms of their thickness, and of 1 + slope².
const SHAPE_STEPS: [f64; 2] = [1.0 / 64.0, 1.0 / 16.0];
/// The share of the right side that the coupling which is left may leave as a residual.
const LEFT_OVER: f64 = 0.02;
/// Factors below this change nothing, and would make subnormal numbers, which are slow.
const NEGLIGIBLE: f64 = 1e-9;

/// What the equations are made from.
#[derive(Clone, Copy)]
pub struct Air<'a> {
    pub lattice: &'a Lattice,
    pub medium: Medium<'a>,
    /// At the ground and at the top.
    pub is_outflow: [bool; 2],
}

/// (excess + below + above) x - below x₋ - above x₊. The excess is kept apart, as it may be far smaller than the others.
#[derive(Clone, Copy, Default)]
struct Row {
    excess: f64,
    below: f64,
    above: f64,
}

/// The equations of one kind of column, each over its cell's m V, in units of the finest spacing along x.
pub struct Line {
    /// Toward other columns.
    coupling: f64,
    /// Without that, or σ.
    rows: Vec<Row>,
    /// What σ adds to the excess.
    softness: Vec<f64>,
    /// What a right side on the finest level is multiplied by.
    pub scales: Vec<f64>,
    /// Stage after stage, the shares of the rows below and above. Those of stages that it does not need are zero.
    pub factors: Vec<[Block; 2]>,
    /// What turns the result of the last stage into x.
    pub pivots: Vec<Block>,
}

#[derive(Default)]
pub struct Lines {
    pub kinds: Vec<Line>,
    known: HashMap<(u64, [i32; 2]), u32>,
    /// The most that any kind needs, at this σ.
    pub stages: usize,
    sigma: f64,
    scratch: [Vec<Row>; 2],
}

impl Lines {
    /// The kind of a column with this `coupling`, and this [`Lattice::distortion`].
    pub fn kind(&mut self, air: Air, coupling: f64, [squeeze, tilt]: [f64; 2]) -> u32 {
        let shape = [(squeeze.ln() / SHAPE_STEPS[0]).round(), (tilt.ln_1p() / SHAPE_STEPS[1]).round()];
        *self.known.entry((coupling.to_bits(), shape.map(|step| step as i32))).or_insert_with(|| {
            let distortion = [(shape[0] * SHAPE_STEPS[0]).exp(), (shape[1] * SHAPE_STEPS[1]).exp_m1()];
            self.kinds.push(Line::new(air, coupling, distortion));
            self.scratch.iter_mut().for_each(|rows| rows.resize(air.lattice.cells[2], Row::default()));
            self.kinds.len() as u32 - 1
        })
    }

    pub fn set_sigma(&mut self, sigma: f64) {
        if std::mem::replace(&mut self.sigma, sigma) != sigma {
            self.stages = self.kinds.iter_mut().map(|line| line.factor(sigma, &mut self.scratch)).max().unwrap_or(0);
        }
    }
}

impl Line {
    fn new(Air { lattice, medium, is_outflow }: Air, coupling: f64, [squeeze, tilt]: [f64; 2]) -> Self {
        let ([[_, _, lowest], [_, _, top]], layers) = (lattice.bounds(), lattice.cells[2]);
        let ([unit, breadth, _], whole) = (lattice.widths([0; 3]), lattice.spec().size.value[2]);
        // Depths are below the top, were the ground flat.
        let height = |depth: f64| (top - depth * squeeze).max(lowest);
        let thickness = |layer: usize| lattice.widths([0, 0, layer.min(layers - 1)])[2];
        let conductance = |face: usize, depth: f64| {
            let distance = squeeze * (thickness(face.saturating_sub(1)) + thickness(face)) / 2.0;
            (medium.mobility)(height(depth)) * (1.0 + tilt * (depth / whole).powi(2)) / distance
        };
        let (mut rows, mut softness, mut scales, mut depth) = (Vec::new(), Vec::new(), Vec::new(), whole);
        for layer in 0..layers {
            let centre = height(depth - thickness(layer) / 2.0);
            let per_mobility = unit * unit / (medium.mobility)(centre);
            let scale = per_mobility / (squeeze * thickness(layer));
            let mut sides =
                [conductance(layer, depth) * scale, conductance(layer + 1, depth - thickness(layer)) * scale];
            let ends = (0..2).filter(|&end| layer == end * (layers - 1));
            let excess = ends.map(|end| std::mem::take(&mut sides[end]) * f64::from(is_outflow[end])).sum();
            rows.push(Row { excess, below: sides[0], above: sides[1] });
            softness.push((medium.compressibility)(centre) * per_mobility);
            scales.push(scale / (unit * breadth));
            depth -= thickness(layer);
        }
        let (blocks, stages) = (layers.div_ceil(BLOCK), layers.next_power_of_two().ilog2() as usize);
        let (factors, pivots) = (vec![[[0.0; BLOCK]; 2]; stages * blocks], vec![[0.0; BLOCK]; blocks]);
        Self { coupling, rows, softness, scales, factors, pivots }
    }

    /// The least by which σ is multiplied in any row.
    pub fn least_softness(air: Air) -> f64 {
        Self::new(air, 0.0, [1.0, 0.0]).softness.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// Returns the stages that it needs.
    fn factor(&mut self, sigma: f64, [rows, next]: &mut [Vec<Row>; 2]) -> usize {
        for ((row, own), softness) in rows.iter_mut().zip(&self.rows).zip(&self.softness) {
            *row = Row { excess: own.excess + self.coupling + sigma * softness, ..*own };
        }
        self.factors.fill([[0.0; BLOCK]; 2]);
        let mut stages = 0;
        while 1 << stages < rows.len() && !self.is_reduced(rows, sigma, f64::from(1 << stages)) {
            for (layer, (row, next)) in rows.iter().zip(next.iter_mut()).enumerate() {
                let [below, above] = [layer.wrapping_sub(1 << stages), layer + (1 << stages)]
                    .map(|other| rows.get(other).copied().unwrap_or(Row { excess: 1.0, ..Row::default() }));
                let [low, high] = [(row.below, below), (row.above, above)].map(|(coupling, other)| {
                    Some(coupling / (other.excess + other.below + other.above))
                        .filter(|&it| it > NEGLIGIBLE)
                        .unwrap_or(0.0)
                });
                let excess = row.excess + low * below.excess + high * above.excess;
                *next = Row { excess, below: low * below.below, above: high * above.above };
                let factors = &mut self.factors[stages * self.pivots.len() + layer / BLOCK];
                [factors[0][layer % BLOCK], factors[1][layer % BLOCK]] = [low as f32, high as f32];
            }
            std::mem::swap(rows, next);
            stages += 1;
        }
        // The rows that are still coupled are taken to have the same x, which keeps a uniform one exact.
        self.pivots.as_flattened_mut().iter_mut().zip(rows).for_each(|(pivot, row)| *pivot = row.excess.recip() as f32);
        stages
    }

    /// Whether `rows` that are coupled over a `distance` can be taken as they are. An error in x counts most in the
    /// waves that are smooth from column to column, since there x is large for its right side.
    fn is_reduced(&self, rows: &[Row], sigma: f64, distance: f64) -> bool {
        rows.iter().zip(&self.rows).zip(&self.softness).all(|((row, own), softness)| {
            let smooth = sigma * softness / 4.0 + (own.below + own.above) / (2.0 * distance * distance);
            (row.below + row.above) / 2.0 * (4.0 * smooth + self.coupling) <= LEFT_OVER * row.excess * smooth
        })
    }
}
