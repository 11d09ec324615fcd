//! Means over levels, which have the same bits on any number of ranks.

use gea_parallel::{Sum, World};
use gea_simd::{Real, Scalar, widen};

use crate::fv::{Grid, RunView};

/// The layers of a generated mesh, or slabs about as thick as the cells of another.
pub struct Levels {
    /// The z at which the slabs start, and how many there are in a metre.
    slabs: [f64; 2],
    volumes: Vec<f64>,
    /// Over this rank's volume, of what has been added since the last means.
    sums: Vec<Sum>,
    means: Vec<f64>,
}

impl Levels {
    /// Collective.
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        let extreme = |sign: f64| grid.all().map(|cell| sign * cell.height()).fold(f64::NEG_INFINITY, f64::max);
        let sums = [grid.all().map(|cell| cell.volume()).collect(), Sum::from_iter([grid.len() as f64])];
        let ([volume, cells], [below, top]) = grid.world().totals(sums, [extreme(-1.0), extreme(1.0)]);
        // Twice the side of a mean cell, so that no slab is left with a few cells.
        let per_metre = (cells / volume).powf(1.0 / D as f64) / 2.0;
        let count = if grid.structured { grid.layers as usize } else { ((top + below) * per_metre) as usize + 1 };
        let (sums, means) = (vec![Sum::default(); count], vec![0.0; count]);
        let (mut levels, ones) =
            (Self { slabs: [-below, per_metre], volumes: vec![1.0; count], sums, means }, vec![1.0; count]);
        (0..grid.runs.len()).for_each(|index| levels.add(RunView::<f64, D>::single(grid, index), &ones));
        levels.find_means(grid.world());
        std::mem::swap(&mut levels.volumes, &mut levels.means);
        levels
    }

    /// Takes the `values` along a run into the next means.
    #[inline(always)]
    pub fn add<V: Real, const D: usize>(&mut self, run: RunView<V, D>, values: &[Scalar]) {
        if !V::IS_TRACE {
            let (first, amounts) = (self.first(run), run.rows(&run.mesh.cell.volume)[..run.len()].iter().zip(values));
            self.sums[first..].iter_mut().zip(amounts).for_each(|(sum, (volume, value))| *sum += widen(volume * value));
        }
    }

    /// Collective.
    pub fn find_means(&mut self, world: &World) {
        world.totals_into(&self.sums, &mut self.means, &mut []);
        self.sums.fill(Sum::default());
        self.means.iter_mut().zip(&self.volumes).for_each(|(mean, volume)| *mean /= volume);
    }

    /// From the level of a run's first cell on.
    #[inline(always)]
    pub fn means<V: Real, const D: usize>(&self, run: RunView<V, D>) -> &[f64] {
        &self.means[self.first(run)..]
    }

    #[inline(always)]
    fn first<V: Real, const D: usize>(&self, RunView { mesh, run, .. }: RunView<V, D>) -> usize {
        match mesh.structured {
            true => (run.name % mesh.layers) as usize,
            false => ((mesh.cell.height.at(run.row as usize) - self.slabs[0]) * self.slabs[1]) as usize,
        }
    }
}
