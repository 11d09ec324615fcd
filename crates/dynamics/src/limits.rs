//! How long a step may be.

use std::f64::consts::PI;

use crate::fv::Grid;
use crate::measures::Measures;

/// What bounds a step, apart from the state.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The scheme's own Courant number.
    pub courant: f64,
    /// Of the fastest oscillation or relaxation that is explicit at any scale (1/s).
    pub frequency: f64,
    /// The buoyancy frequency that is assumed even of neutral air, which heating or a front may soon stratify (1/s).
    pub least_frequency: f64,
    pub gravity: f64,
    /// The least of the background (m/s).
    pub sound_speed: f64,
    /// Of the mesh (m).
    pub depth: f64,
    /// The root of the sum of 1/h² over the horizontal axes; infinite if the cells stand in no columns.
    pub wavenumber: f64,
    /// The sine of the steepest layer's slope.
    pub slope: f64,
    /// Of the filter over terrain (1/s).
    pub filter_rate: f64,
    /// The most by which a change of a gradient changes its flux, over the viscosity.
    pub diffusivity: f64,
    /// Whether the step is adaptive, and so can start short.
    pub is_adaptive: bool,
}

impl Limits {
    /// An oscillation that must be followed turns by this in a step, for each unit of Courant number (radians).
    const PHASE: f64 = 1.0 / 3.0;
    /// The most that NΔt may be for each unit of Courant number, however slow the waves that the mesh can hold.
    const BUOYANCY: f64 = 6.0;
    /// Sixteen times the least margin of `rk3`'s weights at a long step, (pressure - ½)(flux - ½).
    const HOLD: f64 = 0.2;
    /// By how much a flow that gathers speed may exceed its Courant number by the end of a step.
    const OVERRUN: f64 = 1.15;
    /// The greatest rate of decay times the step at which explicit diffusion makes no new extreme. It is stable to 2.
    const DECAY: f64 = 1.32;
    /// The least and the greatest share of the usual step with which a run starts.
    const START: [f64; 2] = [0.01, 0.25];
    /// The most by which the initial flux may compress the air in that first step.
    const COMPRESSION: f64 = 1e-3;

    /// With the slope of a mesh. Collective.
    pub fn on<const D: usize>(self, grid: &Grid<D>) -> Self {
        let cells = grid.all().filter(|cell| cell.is_structured() && cell.is_skewed());
        let sines = cells
            .map(|cell| cell.column_sides()[0].area())
            .map(|area| (1.0 - area.up().powi(2) / area.dot(area)).sqrt());
        Self { slope: grid.world().max([sines.fold(0.0, f64::max)])[0], ..self }
    }

    /// The longest step for the Courant number `courant`, or the scheme's own.
    pub fn safe_step(&self, measures: &Measures, courant: Option<f64>) -> f64 {
        let courant = courant.unwrap_or(self.courant);
        let longest = |rate: f64| courant / rate.max(f64::EPSILON);
        let flow = longest(self.moving(measures, courant).max(self.oscillating(measures)).max(2.0 * self.filter_rate));
        let explicit = (1.1 * courant).min(Self::DECAY) / self.stiffness(measures).max(f64::EPSILON);
        // What stays explicit shares the stages' region of stability with advection.
        let sharing = 0.87 * measures.advection_rate + 1.7 * self.diffusivity * measures.horizontal_diffusion_rate;
        let step = flow.min(explicit.max(longest(sharing)));
        if measures.is_start && self.is_adaptive { self.first_step(measures, step) } else { step }
    }

    /// The first pressure knows nothing of the flow, which costs energy as Δt². And a wind that meets the ground or
    /// a hill at once should grow its boundary layer, and shed its sound, over many steps.
    fn first_step(&self, measures: &Measures, step: f64) -> f64 {
        if self.wavenumber.is_infinite() {
            // On an unstructured mesh a small cell may be far from what first moves the air, and know nothing of it yet.
            return Self::START[0] * step;
        }
        let gentle = (Self::DECAY / self.decay(measures)).min(Self::COMPRESSION / measures.compression_rate);
        gentle.max(Self::START[0] * step).min(Self::START[1] * step)
    }

    /// Whether vertical diffusion and drag must be implicit in a `step`. In the first, drag makes shear where there was
    /// none, and so an eddy viscosity of which the measures know nothing.
    pub fn is_stiff(&self, measures: &Measures, step: f64) -> bool {
        (measures.is_start && measures.drag_rate > 0.0) || self.stiffness(measures) * step > Self::DECAY * (1.0 + 1e-9)
    }

    /// The mean of N² over the depth, were all the air sorted by its θ (1/s²).
    pub fn mean_stratification(&self, measures: &Measures) -> f64 {
        self.gravity * (measures.theta.max / measures.theta.min).ln() / self.depth
    }

    /// The Courant number of a second, counting the speed that the flow gathers in the step.
    fn moving(&self, measures: &Measures, courant: f64) -> f64 {
        let (rate, gain) = (measures.advection_rate, 8.0 * measures.acceleration_rate * Self::OVERRUN * courant);
        rate.max((rate + (rate * rate + gain).sqrt()) / (2.0 * Self::OVERRUN))
    }

    /// The same for waves and forcings. A gravity wave of wavenumber k is no faster than N, nor than ck, where c
    /// is at most half the depth times the mean N. So wide cells hold only slow waves, unless they slope. The
    /// fastest must be stable, and those of the mean stratification accurate.
    fn oscillating(&self, measures: &Measures) -> f64 {
        let local = measures.stratification.sqrt();
        let mean = self.mean_stratification(measures).sqrt().max(Self::PHASE * self.least_frequency);
        let fastest = local.min(self.wavenumber * self.depth * mean + self.slope * local);
        let typical = mean * (self.wavenumber * self.depth / PI + self.slope).min(1.0);
        // A parcel's oscillation is stable to NΔt = 2. Beyond that the damping of sound must hold it, and the
        // deeper the atmosphere, the more a column can give.
        // Nor does it hold where diffusion crosses the whole depth in such a step.
        let is_mixed = 20.0 * measures.mean_viscosity > mean * self.depth.powi(2);
        let held = if is_mixed { 0.0 } else { Self::HOLD * (self.sound_speed / (mean * self.depth)).powi(2) };
        let unheld = (1.0 - held).max(0.0).sqrt() / 1.5;
        fastest.max(local.max(mean) * unheld.max(Self::BUOYANCY.recip())).max(typical.max(self.frequency) / Self::PHASE)
    }

    /// The fastest decay by diffusion and drag (1/s). Drag goes as the square of the wind.
    fn decay(&self, measures: &Measures) -> f64 {
        2.0 * (self.diffusivity * measures.diffusion_rate + measures.drag_rate)
    }

    /// The same as far as explicit steps are accurate: drag may take a tenth of the wind.
    fn stiffness(&self, measures: &Measures) -> f64 {
        self.decay(measures).max(10.0 * Self::DECAY * measures.drag_rate)
    }
}
