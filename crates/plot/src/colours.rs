//! What each value of a field looks like.

use gea_io::Field;

use super::axis::{Axis, round_step};
use super::canvas::{Canvas, Colour, Drawn, Frame};
use super::labels;

/// Odd, so that zero has a colour of its own in a diverging map.
const LEVELS: usize = 101;

pub struct Colours {
    axis: Axis,
    levels: Vec<Colour>,
}

impl Colours {
    /// Diverging about zero for a signed field. A wind of one sign gets a sequential map, which shows more of it.
    pub fn of_field(field: &Field, [low, high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        let signed = matches!(field.name.as_str(), "w" | "theta_perturbation") || size == 0.0;
        let diverging = signed || (low < -1e-6 * size && high > -0.25 * size);
        let colour = |level: usize| match diverging {
            true => colorous::RED_BLUE.eval_rational(LEVELS - 1 - level, LEVELS).into_array(),
            false => colorous::VIRIDIS.eval_rational(level, LEVELS).into_array(),
        };
        let ends = if diverging { [-size, size] } else { [low, high] };
        let axis = Axis::new(labels::symbol(&field.name), &labels::units(&field.units), ends);
        Self { axis, levels: (0..LEVELS).map(colour).collect() }
    }

    /// For a wind's speed: from 8 to 20 bands of a round width, in colours that are light enough to be shaded.
    pub fn of_speed([low, high]: [f64; 2]) -> Self {
        let step = round_step((high - low).max(0.1 * high).max(1e-3) / 18.0);
        let first = (low / step).floor();
        let count = ((high / step).ceil() - first).max(8.0) as usize;
        let colour = |band: usize| colorous::SPECTRAL.eval_continuous(0.98 - 0.93 * band as f64 / (count - 1) as f64);
        let axis = Axis::new("speed", "m s⁻¹", [first * step, (first + count as f64) * step]);
        Self { axis, levels: (0..count).map(|band| colour(band).into_array()).collect() }
    }

    pub fn levels(&self) -> &[Colour] {
        &self.levels
    }

    /// The upper end of the scale.
    pub fn most(&self) -> f64 {
        self.axis.range[1]
    }

    /// From one colour to another. It changes by the square root, so that a little of something shows.
    pub fn fading(axis: Axis, [from, to]: [Colour; 2]) -> Self {
        let colour = |level: usize| mix(from, to, (level as f64 / (LEVELS - 1) as f64).sqrt());
        Self { axis, levels: (0..LEVELS).map(colour).collect() }
    }

    pub fn of(&self, value: f64) -> Colour {
        if value.is_finite() { self.levels[self.level(value)] } else { [0; 3] }
    }

    /// How far a fading scale has changed at `value`, from 0 to 1.
    pub fn strength(&self, value: f64) -> f64 {
        (self.level(value) as f64 / (LEVELS - 1) as f64).sqrt()
    }

    pub fn level(&self, value: f64) -> usize {
        ((self.axis.fraction(value) * self.levels.len() as f64) as usize).min(self.levels.len() - 1)
    }

    pub fn draw_bar(&self, canvas: &mut Canvas, bar: Frame) -> Drawn {
        canvas.reserve(&self.levels);
        for (level, &colour) in self.levels.iter().enumerate() {
            let [low, high] = [level, level + 1].map(|edge| edge as f64 / self.levels.len() as f64);
            canvas.fill(&[bar.at(0.0, low), bar.at(1.0, low), bar.at(1.0, high), bar.at(0.0, high)], colour);
        }
        canvas.outline(bar);
        canvas.side_axis(bar, &self.axis, true)
    }
}

pub fn mix(from: Colour, to: Colour, share: f64) -> Colour {
    [0, 1, 2].map(|band| (f64::from(from[band]) * (1.0 - share) + f64::from(to[band]) * share).round() as u8)
}
