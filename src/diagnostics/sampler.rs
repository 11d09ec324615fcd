//! Values at given points, as weighted sums over cells, to which each rank adds its own.

use std::collections::HashMap;

use gea_case::{Line, Probe};
use gea_dynamics::Solver;
use gea_input::expression::AXES;
use gea_input::{PerAxis, Result};
use gea_mesh::elements::{Point, difference, scaled, sum};
use gea_mesh::{Domain, Fields, Mesh};
use gea_parallel::Sum;

use super::layers::totals;
use super::stencil::Stencil;
use super::table::Table;
use super::{lattice, unstructured};

/// Finds points in a mesh. Its methods are collective, and fail alike on every rank.
pub struct Locator<'a> {
    domain: &'a Domain,
    mesh: &'a Mesh,
    /// The mean extent of a cell along each axis.
    pub spacing: Point,
}

/// Samples every field at fixed points.
pub struct Sampler {
    /// The axes that exist.
    axes: &'static [usize],
    points: Vec<Point>,
    /// This rank's cells that take part, each once for every point that it adds to.
    cells: Vec<usize>,
    /// For each of those, the point and the weight.
    terms: Vec<(usize, f64)>,
}

impl<'a> Locator<'a> {
    pub fn new(domain: &'a Domain, mesh: &'a Mesh) -> Self {
        let [low, high] = domain.bounds();
        let spacing = match domain {
            Domain::Lattice(cuboid) => [0, 1, 2].map(|axis| (high[axis] - low[axis]) / cuboid.cells[axis] as f64),
            Domain::Unstructured(file) => file.facts.spacing,
        };
        Self { domain, mesh, spacing }
    }

    pub fn probes(&self, probes: &[Probe]) -> Result<Sampler> {
        let points = probes.iter().map(|probe| self.point(&probe.at)).collect::<Result<Vec<_>>>()?;
        let stencils = self.stencils(&points);
        match stencils.iter().position(Option::is_none) {
            Some(lost) => {
                Err(probes[lost].at.error("the point is under the ground or outside the mesh; move it into the air"))
            }
            None => Ok(self.sampler(&points, stencils)),
        }
    }

    /// Evenly spaced points, both ends included. Those under the ground or in a hole are left out.
    pub fn line(&self, line: &Line) -> Result<Sampler> {
        let from = self.point(&line.from)?;
        let course = difference(self.point(&line.to)?, from);
        let crossed = self.axes().iter().map(|&axis| course[axis].abs() / self.spacing[axis]).fold(1.0, f64::max);
        let count = line.points.unwrap_or(crossed.round() as usize + 1);
        let intervals = count.saturating_sub(1).max(1) as f64;
        let point = |index: usize| sum(from, scaled(course, index as f64).map(|length| length / intervals));
        let points: Vec<Point> = (0..count).map(point).collect();
        let sampler = self.sampler(&points, self.stencils(&points));
        if sampler.points.is_empty() {
            return Err(line
                .from
                .error("the whole line is under the ground or outside the mesh; move it into the air"));
        }
        Ok(sampler)
    }

    /// A sampler of those `points` that are in the air, and their indices.
    pub fn points(&self, points: &[Point]) -> (Sampler, Vec<usize>) {
        let stencils = self.stencils(points);
        let in_air = (0..points.len()).filter(|&point| stencils[point].is_some()).collect();
        (self.sampler(points, stencils), in_air)
    }

    pub fn axes(&self) -> &'static [usize] {
        if self.domain.dimensions() == 2 { &[0, 2] } else { &[0, 1, 2] }
    }

    /// A point within the bounds of the mesh. One given as [x, z] lies halfway along y.
    fn point(&self, given: &PerAxis<f64>) -> Result<Point> {
        let [low, high] = self.domain.bounds();
        let point = match given.value[..] {
            [x, z] => [x, (low[1] + high[1]) / 2.0, z],
            [x, y, z] if self.domain.dimensions() == 3 => [x, y, z],
            _ => return Err(given.error("the mesh is 2D, so give the point as [x, z]")),
        };
        for &axis in self.axes() {
            let (low, high, round_off) = (low[axis], high[axis], 1e-9 * (high[axis] - low[axis]));
            if !(low - round_off..=high + round_off).contains(&point[axis]) {
                let (name, value) = (AXES[axis], point[axis]);
                let span = format!("{} to {} m", low as f32, high as f32);
                return Err(given.error(format!("{name} = {value} is outside the mesh; choose {name} from {span}")));
            }
        }
        Ok(point)
    }

    fn stencils(&self, points: &[Point]) -> Vec<Option<Stencil>> {
        match self.domain {
            Domain::Lattice(cuboid) => points.iter().map(|&point| lattice::stencil(cuboid, point)).collect(),
            Domain::Unstructured(file) => unstructured::stencils(file, points, self.mesh.world()),
        }
    }

    /// Keeps the points that have a stencil, and of each stencil this rank's cells.
    fn sampler(&self, points: &[Point], stencils: Vec<Option<Stencil>>) -> Sampler {
        let mut sampler = Sampler { axes: self.axes(), points: Vec::new(), cells: Vec::new(), terms: Vec::new() };
        let mut uses = HashMap::<u64, Vec<(usize, f64)>>::new();
        for (&point, stencil) in points.iter().zip(stencils) {
            let Some(stencil) = stencil else { continue };
            stencil
                .into_iter()
                .for_each(|(id, weight)| uses.entry(id).or_default().push((sampler.points.len(), weight)));
            sampler.points.push(point);
        }
        for (cell, info) in self.mesh.cells().enumerate() {
            sampler.terms.extend(uses.get(&info.id).into_iter().flatten());
            sampler.cells.resize(sampler.terms.len(), cell);
        }
        sampler
    }
}

/// The points that are summed together. An exact sum takes 32 times the memory of its value.
const AT_ONCE: usize = 1 << 14;

impl Sampler {
    /// One field at each point, in one reduction.
    pub fn values(&self, fields: &dyn Fields, name: &str) -> Vec<f64> {
        let mut shares = vec![0.0; self.points.len()];
        let values = fields.values_at(name, &self.cells).expect("the field is described");
        self.terms.iter().zip(values).for_each(|(&(point, weight), value)| shares[point] += weight * value);
        fields.mesh().world().sum(&shares)
    }

    /// A row for each point, in one reduction for every [`AT_ONCE`] of them.
    pub fn sample(&self, solver: &dyn Solver) -> Table {
        let fields = solver.descriptions();
        let of_cells = |name: &str| solver.values_at(name, &self.cells).expect("the field is described");
        let columns = Vec::from_iter(fields.iter().map(|field| of_cells(&field.name)));
        let mut values = Vec::new();
        for first in (0..self.points.len()).step_by(AT_ONCE) {
            let points = first..self.points.len().min(first + AT_ONCE);
            let mut shares = vec![Sum::default(); points.len() * fields.len()];
            for (term, &(point, weight)) in self.terms.iter().enumerate().filter(|(_, term)| points.contains(&term.0)) {
                let row = &mut shares[(point - first) * fields.len()..];
                row.iter_mut().zip(&columns).for_each(|(share, column)| *share += weight * column[term]);
            }
            values.extend(totals(&shares, solver.mesh().world()));
        }
        let row = |(point, values): (&Point, &[f64])| {
            self.axes.iter().map(|&axis| point[axis]).chain(values.iter().copied()).collect()
        };
        let coordinates = self.axes.iter().map(|&axis| AXES[axis].to_owned());
        Table {
            columns: coordinates.chain(fields.iter().map(|field| field.name.clone())).collect(),
            labels: Vec::new(),
            rows: self.points.iter().zip(values.chunks(fields.len())).map(row).collect(),
        }
    }
}
