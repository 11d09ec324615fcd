//! Axes with round ticks and short labels, for values of any size.

/// A range of values with a name and units.
#[derive(Clone)]
pub struct Axis {
    pub range: [f64; 2],
    name: String,
    units: String,
    /// Labels show `(value - offset) / scale`.
    offset: f64,
    scale: f64,
}

impl Axis {
    /// An empty range is widened. Values that are very large, small or close get a factor or an offset.
    pub fn new(name: &str, units: &str, [low, high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        let range = match size {
            _ if !(1e-200..1e200).contains(&size) => [-1.0, 1.0],
            _ if high - low <= 1e-13 * size => [low - 0.1 * size, high + 0.1 * size],
            _ => [low, high],
        };
        let span = range[1] - range[0];
        let offset = if span < 1e-4 * size { (range[0] / round_step(span)).round() * round_step(span) } else { 0.0 };
        let exponent = (range[0] - offset).abs().max((range[1] - offset).abs()).log10().floor() as i32;
        let mut axis = Self { range, name: name.into(), units: units.into(), offset, scale: 1.0 };
        if offset != 0.0 {
            let sign = if offset > 0.0 { '−' } else { '+' };
            axis.name = format!("{name} {sign} {}", decimal(offset.abs(), round_step(span)));
        }
        if !(-2..6).contains(&exponent) {
            axis.scale = 10f64.powi(exponent);
            axis.units = format!("10{} {units}", superscript(exponent)).trim_end().into();
        }
        axis
    }

    /// An axis of metres, labelled in kilometres if `long`.
    pub fn length(name: &str, range: [f64; 2], long: bool) -> Self {
        if long && range[1] > range[0] {
            Self { range, name: name.into(), units: "km".into(), offset: 0.0, scale: 1000.0 }
        } else {
            Self::new(name, "m", range)
        }
    }

    /// An axis of seconds, labelled in hours or days if there are many.
    pub fn time(range: [f64; 2]) -> Self {
        let (units, scale) = match range[1] - range[0] {
            345_600.0.. => ("days", 86_400.0),
            14_400.0.. => ("h", 3600.0),
            _ => return Self::new("time", "s", range),
        };
        Self { range, name: "time".into(), units: units.into(), offset: 0.0, scale }
    }

    pub fn title(&self) -> String {
        if self.units.is_empty() { self.name.clone() } else { format!("{} ({})", self.name, self.units) }
    }

    /// Where `value` lies, from 0 at one end to 1 at the other.
    pub fn fraction(&self, value: f64) -> f64 {
        (value - self.range[0]) / (self.range[1] - self.range[0])
    }

    /// At most about `count` ticks, as fractions with their labels.
    pub fn ticks(&self, count: f64) -> Vec<(f64, String)> {
        let [low, high] = self.range.map(|end| (end - self.offset) / self.scale);
        let step = round_step((high - low) / count.max(3.0));
        let tick = |index: i64| ((index as f64 * step - low) / (high - low), decimal(index as f64 * step, step));
        ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64).map(tick).collect()
    }
}

/// The least and the greatest of the finite `values`, or zeros.
pub fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let ranges = values.filter(|value| value.is_finite()).map(|value| [value; 2]);
    ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default()
}

/// At most `most` of the indices `0..count`, at an even stride from the first, and the last.
pub fn spread(count: usize, most: usize) -> Vec<usize> {
    let Some(last) = count.checked_sub(1) else { return Vec::new() };
    (0..last).step_by(last.div_ceil(most - 1).max(1)).chain([last]).collect()
}

/// The least of 1, 2 and 5 times a power of ten that reaches `least`.
pub fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least).unwrap_or(10.0)
}

/// `value` to `digits` significant digits, with no trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let plain = short == 0.0 || (1e-3..1e7).contains(&short.abs());
    (if plain { format!("{}", short + 0.0) } else { format!("{short:e}") }).replace('-', "−")
}

/// `value` with as many decimals as `step` has.
fn decimal(value: f64, step: f64) -> String {
    format!("{value:.*}", (-step.log10() - 1e-9).ceil().max(0.0) as usize).replace('-', "−")
}

pub fn superscript(number: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    number.to_string().chars().map(|sign| sign.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(range: [f64; 2]) -> String {
        let axis = Axis::new("θ", "K", range);
        let labels: Vec<String> = axis.ticks(4.0).into_iter().map(|(_, label)| label).collect();
        format!("{}: {}", axis.title(), labels.join(" "))
    }

    #[test]
    fn labels_are_round_and_short_at_any_size() {
        assert_eq!(shown([-9.8, 9.8]), "θ (K): −5 0 5");
        assert_eq!(shown([0.0, 0.35]), "θ (K): 0.0 0.1 0.2 0.3");
        assert_eq!(shown([-2.8e-15, 2.8e-15]), "θ (10⁻¹⁵ K): −2 0 2");
        assert_eq!(shown([300.0, 300.003]), "θ − 300.000 (10⁻³ K): 0 1 2 3");
    }

    #[test]
    fn an_empty_range_is_widened() {
        assert_eq!(shown([0.0, 0.0]), "θ (K): −1.0 −0.5 0.0 0.5 1.0");
        assert_eq!(shown([75.0, 75.0]), "θ (K): 70 75 80");
    }
}
