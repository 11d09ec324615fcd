//! The mean of samples over windows of time that end on the multiples of one length.
//!
//! Samples are joined by straight lines, so a window ends where it should without a step having to land there.

/// A time within this share of a window's length from its end has reached it.
const SLACK: f64 = 1e-9;

/// The part of a window that has passed.
#[derive(Clone)]
pub struct Window {
    /// Its start, and the time of the latest sample.
    pub span: [f64; 2],
    /// The values at those two times.
    pub ends: [Vec<f64>; 2],
    integral: Vec<f64>,
}

impl Window {
    pub fn new(time: f64, sample: Vec<f64>) -> Self {
        Self { span: [time; 2], integral: vec![0.0; sample.len()], ends: [sample.clone(), sample] }
    }

    /// Whether a window of this `length` ends by `time`.
    pub fn ends_by(&self, time: f64, length: f64) -> bool {
        time / length + SLACK >= self.number(length)
    }

    /// Which multiple of `length` it ends on.
    fn number(&self, length: f64) -> f64 {
        (self.span[1] / length + SLACK).floor() + 1.0
    }

    /// Goes on to a later sample, and returns the windows that end on the way.
    pub fn advance(&mut self, time: f64, sample: &[f64], length: f64) -> Vec<Self> {
        let mut ended = Vec::new();
        while self.ends_by(time, length) {
            let end = self.number(length) * length;
            let end = if time - end <= SLACK * length { time } else { end };
            self.extend(end, time, sample);
            ended.push(std::mem::replace(self, Self::new(end, self.ends[1].clone())));
        }
        self.extend(time, time, sample);
        ended
    }

    /// Follows the line toward the `sample` at `time`, as far as `until`.
    fn extend(&mut self, until: f64, time: f64, sample: &[f64]) {
        let (duration, whole) = (until - self.span[1], time - self.span[1]);
        for ((integral, latest), &next) in self.integral.iter_mut().zip(&mut self.ends[1]).zip(sample) {
            let reached = if until == time { next } else { *latest + duration / whole * (next - *latest) };
            *integral += 0.5 * duration * (*latest + reached);
            *latest = reached;
        }
        self.span[1] = until;
    }

    pub fn duration(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    pub fn means(&self) -> Vec<f64> {
        self.integral.iter().map(|integral| integral / self.duration()).collect()
    }

    pub fn save(&self) -> Vec<f64> {
        [&self.span[..], &self.ends[0], &self.ends[1], &self.integral].concat()
    }

    /// From what [`Self::save`] gave, if its samples had this `size`.
    pub fn restore(saved: &[f64], size: usize) -> Option<Self> {
        let (&span, rest) = saved.split_first_chunk().filter(|(_, rest)| rest.len() == 3 * size)?;
        let [first, latest, integral] = [0, 1, 2].map(|part| rest[part * size..][..size].to_vec());
        Some(Self { span, ends: [first, latest], integral })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_averaged_exactly_wherever_the_samples_fall() {
        let mut window = Window::new(0.0, vec![0.0]);
        let ended = [3.0, 4.0, 12.0, 37.0, 40.0, 41.0].map(|time| window.advance(time, &[2.0 * time], 10.0)).concat();
        let found = Vec::from_iter(ended.iter().map(|window| (window.span, window.means()[0].round())));
        assert_eq!(found, [([0.0, 10.0], 10.0), ([10.0, 20.0], 30.0), ([20.0, 30.0], 50.0), ([30.0, 40.0], 70.0)]);
        assert_eq!((window.span, window.means()), ([40.0, 41.0], vec![81.0]));
    }

    #[test]
    fn rounding_leaves_no_sliver_of_a_window() {
        let mut window = Window::new(0.0, vec![1.0]);
        let counts = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7].map(|time| window.advance(time, &[1.0], 0.1).len());
        assert_eq!((counts, window.span), ([1; 7], [0.7; 2]));
    }
}
