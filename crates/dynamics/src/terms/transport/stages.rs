//! Runge-Kutta methods that are means of Euler steps, and so keep whatever bounds such a step keeps
//! (Kraaijevanger 1991).

/// A step that needs more parts than this has blown up, which the measures after it show.
const MOST_PARTS: f64 = 1000.0;
const THIRD: f64 = 1.0 / 3.0;

/// An Euler step, and its mean with the start of the part.
#[derive(Clone, Copy)]
pub struct Stage {
    /// The weight of the start.
    pub kept: f64,
    /// The shares of the part at which the values that it reads and writes stand.
    pub times: [f64; 2],
}

#[derive(Clone, Copy)]
pub struct Method {
    pub stages: &'static [Stage],
    /// The share of the part that each Euler step lasts.
    pub stride: f64,
}

const fn stage(kept: f64, from: f64, to: f64) -> Stage {
    Stage { kept, times: [from, to] }
}

/// Heun's method, and those that go as far again with each further stage. Only a bounded scheme is stable under them.
pub const SECOND_ORDER: &[Method] = &[
    Method { stages: &[stage(0.0, 0.0, 1.0), stage(0.5, 1.0, 1.0)], stride: 1.0 },
    Method { stages: &[stage(0.0, 0.0, 0.5), stage(0.0, 0.5, 1.0), stage(THIRD, 1.0, 1.0)], stride: 0.5 },
    Method {
        stages: &[
            stage(0.0, 0.0, THIRD),
            stage(0.0, THIRD, 2.0 * THIRD),
            stage(0.0, 2.0 * THIRD, 1.0),
            stage(0.25, 1.0, 1.0),
        ],
        stride: THIRD,
    },
];
/// That of Shu and Osher (1988), and one that goes twice as far with one stage more.
pub const THIRD_ORDER: &[Method] = &[
    Method { stages: &[stage(0.0, 0.0, 1.0), stage(0.75, 1.0, 0.5), stage(THIRD, 0.5, 1.0)], stride: 1.0 },
    Method {
        stages: &[stage(0.0, 0.0, 0.5), stage(0.0, 0.5, 1.0), stage(2.0 * THIRD, 1.0, 0.5), stage(0.0, 0.5, 1.0)],
        stride: 0.5,
    },
];

impl Method {
    /// The share that the Euler step of a stage has in the result.
    pub fn weight(&self, stage: usize) -> f64 {
        self.stages[stage..].iter().map(|it| 1.0 - it.kept).product()
    }

    /// The one of `methods` that takes the fewest stages through a step of so many `strides`, and its number of parts.
    pub fn cheapest(methods: &[Self], strides: f64) -> (Self, usize) {
        let plans =
            methods.iter().map(|&it| (it, (strides * it.stride).ceil().clamp(1.0, MOST_PARTS).max(1.0) as usize));
        plans.min_by_key(|(method, parts)| method.stages.len() * parts).expect("there is a method")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_method_has_its_order_and_its_stages_stand_at_their_times() {
        for (method, order) in SECOND_ORDER.iter().map(|it| (it, 2)).chain(THIRD_ORDER.iter().map(|it| (it, 3))) {
            let error = |rate: f64| {
                let advance = |value: f64, it: &Stage| it.kept + (1.0 - it.kept) * value * (1.0 + rate * method.stride);
                method.stages.iter().fold(1.0, advance) - rate.exp()
            };
            assert!(((error(0.02) / error(0.01)).log2() - f64::from(order + 1)).abs() < 0.02);
            for Stage { kept, times: [from, to] } in method.stages {
                assert!(((1.0 - kept) * (from + method.stride) - to).abs() < 1e-15);
            }
        }
    }
}
