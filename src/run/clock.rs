//! Simulated time, and the choice of each step.
//!
//! A step depends on the flow, on this clock and on the output times alone. So a checkpoint or a
//! stop never changes one, and a restart takes the same steps as an unbroken run.

use gea_case::{Step, Time};
use gea_input::{Error, Result};
use serde::{Deserialize, Serialize};

use super::log::rounded;

/// The most by which an adaptive step grows from one to the next.
const GROWTH: f64 = 1.2;
/// An adaptive step this far below the longest so far has collapsed.
const COLLAPSE: f64 = 1e-4;
/// No run finishes with more steps than this to go.
const MOST_STEPS: f64 = 1e11;
/// Times that differ by less than this share of a step are the same but for rounding.
const SLACK: f64 = 1e-6;
/// No step is cut below this share of its length to land on an output time. Dividing the time to the next
/// output into equal steps never cuts one by more than half.
const SLIVER: f64 = 0.25;
/// Two snapshots closer than this share of their interval would be near duplicates, so only one is written.
const TWINS: f64 = 0.005;
/// Each retry halves the safe step. One halving fades over this many steps, and at most `MOST_CAUTION` add up.
const CAUTION_STEPS: f64 = 500.0;
const MOST_CAUTION: f64 = 3.0;

/// The output time that the next steps must land on.
pub struct Aim {
    /// The time of the next snapshot.
    pub target: f64,
    /// Whether to write a snapshot now, in place of one that is less than `SLIVER` steps ahead.
    pub is_output: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    pub time: f64,
    pub steps: u64,
    /// The length of the last step.
    pub step: f64,
    /// The length of that step before it was shortened to land on an output time.
    wanted: f64,
    /// The longest adaptive step so far.
    longest: f64,
    /// How many times the safe step is halved because steps have failed. It wears off.
    #[serde(default)]
    caution: f64,
}

impl Clock {
    /// The clock after one more step toward `target`, for a flow whose longest safe step is `safe`.
    pub fn ticked(&self, settings: &Time, safe: f64, target: f64) -> Result<Self> {
        let (wanted, adaptive) = (self.preferred_step(settings, safe)?, matches!(settings.step, Step::Adaptive { .. }));
        let remaining = target - self.time;
        let count = (remaining / wanted - SLACK).ceil().max(1.0);
        // Keeping to one length, to the last bit, spares the pressure solver a new set-up.
        let fits = |step: &f64| (step * count - remaining).abs() <= SLACK * step;
        let step = [wanted, self.step].into_iter().find(fits).unwrap_or(remaining / count);
        let time = if count == 1.0 { target } else { without_drift(self.time + step, step) };
        let longest = if adaptive { self.longest.max(step.min(safe)) } else { 0.0 };
        let caution = (self.caution - 1.0 / CAUTION_STEPS).max(0.0);
        Ok(Self { time, steps: self.steps + 1, step, wanted, longest, caution })
    }

    /// The clock after a step that had to be retried. Whatever made it fail is likely to be there still.
    pub fn after_retry(self) -> Self {
        Self { caution: (self.caution + 1.0).min(MOST_CAUTION), ..self }
    }

    /// The `safe` step, shortened after recent retries: safe / 2^caution.
    pub fn derated(&self, safe: f64) -> f64 {
        safe / self.caution.exp2()
    }

    /// The length of the next step, were there no output time to land on.
    fn preferred_step(&self, settings: &Time, safe: f64) -> Result<f64> {
        match &settings.step {
            Step::Fixed(step) => Ok(step.value),
            Step::Adaptive { max_step, .. } => self.adapt(safe, *max_step, settings.end),
        }
    }

    fn adapt(&self, safe: f64, max_step: Option<f64>, end: f64) -> Result<f64> {
        if safe.is_nan() || safe <= COLLAPSE * self.longest || (end - self.time) / safe > MOST_STEPS {
            return Err(Error::Run(format!(
                "the time step has collapsed to {} s at t = {} s (step {}); the flow is blowing up, or a viscosity \
                 or a speed is far too large for this mesh",
                rounded(safe),
                rounded(self.time),
                self.steps
            )));
        }
        let grown = (self.steps > 0).then_some(GROWTH * self.wanted);
        Ok([max_step, grown].into_iter().flatten().fold(safe, f64::min))
    }

    /// The next output time, given that of the `last` snapshot. An output time just before the end is replaced by
    /// the end. One just after the present or the last snapshot, as can follow a restart with another end or
    /// interval, is skipped. Either would force a very short step.
    pub fn aim(&self, settings: &Time, safe: f64, interval: Option<f64>, last: Option<f64>) -> Result<Aim> {
        let end = settings.end;
        let Some(interval) = interval else { return Ok(Aim { target: end, is_output: false }) };
        let (sliver, twins) = (SLIVER * self.preferred_step(settings, safe)?.min(interval), TWINS * interval.min(end));
        let output = |ahead: f64| multiple(intervals(self.time, interval) + ahead, interval);
        let or_end = |time: f64| if end - time < sliver.max(twins) { end } else { time };
        let next = or_end(output(1.0));
        let (is_here, is_twin) = (next - self.time < sliver, last.is_some_and(|last| next - last < twins));
        Ok(match next < end && (is_here || is_twin) {
            true => Aim { target: or_end(output(2.0)), is_output: !is_twin },
            false => Aim { target: next, is_output: false },
        })
    }

    /// The `target`, or an earlier time of a `schedule`. One that would force a very short step is passed instead.
    pub fn landing(&self, settings: &Time, safe: f64, schedule: Schedule, target: f64) -> Result<f64> {
        let step = self.preferred_step(settings, safe)?;
        let sliver = SLIVER * step.min(schedule.interval.unwrap_or(f64::INFINITY));
        let [next, later] = [0.0, 1.0].map(|ahead| schedule.nth(schedule.passed(self.time) + ahead));
        let next = if next - self.time < sliver { later } else { next };
        // Twice, so that no snapshot gives way to it.
        Ok(if target - next < 2.0 * SLIVER * step { target } else { next })
    }
}

/// Regular times from `start` on; without an interval, that one alone.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub start: f64,
    pub interval: Option<f64>,
}

impl Schedule {
    /// How many of them are no later than `time`.
    pub fn passed(self, time: f64) -> f64 {
        match self.interval {
            Some(interval) => (intervals(time - self.start, interval) + 1.0).max(0.0),
            None => f64::from(time >= self.start),
        }
    }

    fn nth(self, index: f64) -> f64 {
        self.start + if index == 0.0 { 0.0 } else { self.interval.map_or(f64::INFINITY, |it| multiple(index, it)) }
    }
}

/// The number of whole intervals in `time`.
pub fn intervals(time: f64, interval: f64) -> f64 {
    (time / interval + 1e-9).floor()
}

/// `count × unit`, as the short decimal that was meant: 0.3 in place of 0.30000000000000004.
fn multiple(count: f64, unit: f64) -> f64 {
    let product = count * unit;
    let decimal = (product * 1e9).round() / 1e9;
    if (decimal - product).abs() <= 2.0 * f64::EPSILON * product { decimal } else { product }
}

/// A sum of equal steps gathers rounding errors, which their product does not.
fn without_drift(time: f64, step: f64) -> f64 {
    let product = multiple((time / step).round(), step);
    if (product - time).abs() <= 4.0 * f64::EPSILON * time { product } else { time }
}

/// A warning, if the step is fixed and longer than `safe`.
pub fn instability(step: &Step, safe: f64) -> Option<String> {
    let Step::Fixed(step) = step else { return None };
    (step.value > safe).then(|| {
        step.origin.message(format!(
            "this step may be unstable, since the longest safe one is about {} s; shorten it, or remove it for an adaptive step",
            rounded(safe)
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use gea_case::Case;

    fn settings(keys: &str) -> Time {
        let text = format!("[mesh]\nsize = [800, 800]\nspacing = 100\n[atmosphere]\ntheta = 300\n[time]\n{keys}");
        Case::from_text(&text, std::path::Path::new(""), &[]).unwrap().case.time
    }

    /// Every state of the clock after `from`, for a flow whose safe step is `safe(time)`, and the times
    /// of the snapshots, of which the first is `last`.
    fn leg(
        (mut clock, last): (Clock, f64),
        keys: &str,
        interval: Option<f64>,
        safe: impl Fn(f64) -> f64,
    ) -> Result<(Vec<Clock>, Vec<f64>)> {
        let (settings, mut all, mut snapshots) = (settings(keys), Vec::new(), vec![last]);
        while clock.time < settings.end {
            let aim = clock.aim(&settings, safe(clock.time), interval, snapshots.last().copied())?;
            snapshots.extend(aim.is_output.then_some(clock.time));
            clock = clock.ticked(&settings, safe(clock.time), aim.target)?;
            snapshots.extend((clock.time == aim.target).then_some(clock.time));
            snapshots.dedup();
            all.push(clock);
        }
        Ok((all, snapshots))
    }

    fn ticks(keys: &str, interval: Option<f64>, safe: impl Fn(f64) -> f64) -> Result<Vec<Clock>> {
        leg(Default::default(), keys, interval, safe).map(|leg| leg.0)
    }

    /// Safe steps that are steady, falling, rising and restless.
    const FLOWS: [fn(f64) -> f64; 5] = [
        |_| 7.0,
        |_| 0.03,
        |time| 20.0 / (1.0 + time / 10.0),
        |time| 0.5 + time / 20.0,
        |time| 2.0 + 0.4 * (4e4 * time.sin()).rem_euclid(1.0),
    ];

    /// Asserts that there is no sliver and no twin, and a snapshot at or beside every output time.
    #[track_caller]
    fn assert_tidy((all, snapshots): &(Vec<Clock>, Vec<f64>), from: f64, interval: f64) {
        let context = format!("every {interval} s from {from} s: {snapshots:?}");
        assert!(all.iter().all(|clock| clock.step >= 0.249 * clock.wanted.min(interval)), "{context}");
        assert!(snapshots.windows(2).all(|pair| pair[1] - pair[0] > 0.004 * interval), "{context}");
        let near = all.iter().map(|clock| 0.25 * clock.wanted.min(interval)).fold(0.005 * interval, f64::max);
        let outputs = (1..).map(|count| f64::from(count) * interval).skip_while(|&time| time < from);
        for time in outputs.take_while(|&time| time <= all[all.len() - 1].time) {
            assert!(snapshots.iter().any(|snapshot| (snapshot - time).abs() <= near), "{time}, {context}");
        }
    }

    #[test]
    fn no_interval_leaves_a_sliver_or_a_twin_at_the_end() {
        let gaps = (0..60).map(|power| 8.0 * 0.75f64.powi(power));
        for (gap, count) in gaps.flat_map(|gap| [1.0, 3.0, 7.0, 40.0].map(|count| (gap, count))) {
            let interval = (100.0 - gap) / count;
            for (keys, safe) in FLOWS.iter().flat_map(|safe| [("end = 100", safe), ("end = 100\nstep = 0.7", safe)]) {
                assert_tidy(&leg(Default::default(), keys, Some(interval), safe).unwrap(), 0.0, interval);
            }
        }
    }

    #[test]
    fn a_restart_just_before_an_output_time_leaves_no_sliver_or_twin() {
        for (gap, safe) in (0..40).flat_map(|power| FLOWS.map(|safe| (4.0 * 0.7f64.powi(power), safe))) {
            let clock = *ticks(&format!("end = {}", 50.0 - gap), None, safe).unwrap().last().unwrap();
            // From the end of a run, which has a snapshot, and from a checkpoint, which has none.
            for last in [clock.time, 0.0] {
                assert_tidy(&leg((clock, last), "end = 100", Some(25.0), safe).unwrap(), clock.time, 25.0);
            }
        }
    }

    #[test]
    fn landing_on_an_output_time_costs_about_one_step() {
        for (safe, outputs) in FLOWS.iter().flat_map(|safe| [1, 4, 10].map(|outputs| (safe, outputs))) {
            let fewest = std::iter::successors(Some(0.0), |&time| Some(time + safe(time)));
            let fewest = fewest.take_while(|&time| time < 1000.0).count();
            let taken = ticks("end = 1000", Some(1000.0 / outputs as f64), safe).unwrap().len();
            assert!(taken <= fewest + fewest / 50 + 2 * outputs, "{taken} steps where {fewest} are safe");
        }
    }

    #[test]
    fn a_fixed_step_that_divides_the_run_is_never_altered() {
        for (end, interval) in [(900, None), (900, Some(300.0)), (900, Some(0.3)), (200_000, Some(86_400.0))] {
            let all = ticks(&format!("step = 0.1\nend = {end}"), interval, |_| 1.0).unwrap();
            assert_eq!(all.len(), end * 10);
            assert!(all.iter().all(|clock| clock.step == 0.1 && clock.time == clock.steps as f64 / 10.0));
        }
    }

    #[test]
    fn a_remainder_is_spread_evenly() {
        let all = ticks("step = 1\nend = 10.01", None, |_| 1.0).unwrap();
        assert_eq!((all.len(), all[10].time), (11, 10.01));
        assert!(all.iter().all(|clock| clock.step == 10.01 / 11.0));
    }

    #[test]
    fn an_adaptive_step_is_safe_grows_slowly_and_lands_on_every_output() {
        let safe = |time: f64| if time < 20.0 { 0.7 } else { 50.0 };
        let all = ticks("max_step = 9\nend = 250", Some(100.0), safe).unwrap();
        for pair in all.windows(2) {
            assert!(pair[1].step <= safe(pair[0].time).min(9.0) && pair[1].step <= GROWTH * pair[0].wanted);
            assert!(pair[1].step > 0.5 * pair[0].step, "a sliver: {pair:?}");
        }
        assert!([100.0, 200.0, 250.0].iter().all(|&time| all.iter().any(|clock| clock.time == time)));
        let shorter = ticks("max_step = 9\nend = 200", Some(100.0), safe).unwrap();
        assert_eq!(shorter, all[..shorter.len()]);
    }

    #[test]
    fn caution_after_failures_is_bounded_and_wears_off() {
        let (settings, once) = (settings("end = 1e6"), Clock::default().after_retry());
        let often = (0..9).fold(once, |clock, _| clock.after_retry());
        let later = (0..501).fold(once, |clock, _| clock.ticked(&settings, 1.0, 1e6).unwrap());
        assert_eq!([once, often, later].map(|clock| clock.derated(8.0)), [4.0, 1.0, 8.0]);
    }

    #[test]
    fn a_collapsing_step_is_a_failure() {
        let flows: [fn(f64) -> f64; 4] = [|time| (50.0 - time) / 10.0, |_| 1e-20, |_| 0.0, |_| f64::NAN];
        for safe in flows {
            assert!(ticks("end = 100", None, safe).unwrap_err().to_string().contains("collapsed"));
        }
    }
}
