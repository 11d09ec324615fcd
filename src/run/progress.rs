//! How far a run has come: a bar on a terminal, and plain lines in a batch log.

use std::ops::Range;
use std::time::{Duration, Instant};

use gea_dynamics::Measures;
use indicatif::{FormattedDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::launch::is_watched;
use super::log::{self, rounded};
use super::state::State;

const BAR_LENGTH: u64 = 1000;
const BAR_PAUSE: Duration = Duration::from_millis(200);
/// A line is printed after each tenth of the run, but the time between two lines stays in this range.
const LINE_PAUSE: Range<Duration> = Duration::from_secs(1)..Duration::from_secs(60);

pub struct Progress {
    bar: Option<ProgressBar>,
    /// The simulated times at which this job starts and ends.
    span: Range<f64>,
    began: Instant,
    drawn: Instant,
    /// When the last line was printed, and the share of the job that was done.
    printed: (Instant, f64),
}

impl Progress {
    pub fn new(span: Range<f64>) -> Self {
        let bar = is_watched().then(|| {
            let style = ProgressStyle::with_template("{bar:24} {percent:>3}%  {msg}").expect("the template is valid");
            ProgressBar::with_draw_target(Some(BAR_LENGTH), ProgressDrawTarget::stdout()).with_style(style)
        });
        log::share_terminal(bar.clone());
        let now = Instant::now();
        Self { bar, span, began: now, drawn: now, printed: (now, 0.0) }
    }

    /// Notes a step, and returns whether it is time to refresh what the user sees.
    pub fn update(&mut self, state: &State, measures: &Measures) -> bool {
        let now = Instant::now();
        if now - self.drawn < BAR_PAUSE {
            return false;
        }
        self.drawn = now;
        let (time, Range { start, end }) = (state.clock.time, self.span.clone());
        let done = (time - start) / (end - start);
        let left = Duration::try_from_secs_f64((now - self.began).as_secs_f64() * (1.0 - done) / done);
        let left = FormattedDuration(left.unwrap_or_default());
        if let Some(bar) = &self.bar {
            bar.set_position((time / end * BAR_LENGTH as f64) as u64);
            bar.set_message(format!("t = {} of {} s, {left} remaining", rounded(time), rounded(end)));
        }
        let pause = now - self.printed.0;
        if pause >= LINE_PAUSE.end || pause >= LINE_PAUSE.start && done - self.printed.1 >= 0.1 {
            self.printed = (now, done);
            let [time, step, courant, w_min, w_max] =
                [time, state.clock.step, state.courant(measures), measures.w.min, measures.w.max].map(rounded);
            let line = format!(
                "t = {time} s ({:.0}%), step {}, dt {step} s, Courant {courant}, w {w_min} to {w_max} m/s, {left} remaining",
                100.0 * state.clock.time / end,
                state.clock.steps,
            );
            if self.bar.is_some() { tracing::debug!("{line}") } else { tracing::info!("{line}") }
        }
        true
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.as_ref().inspect(|bar| bar.finish_and_clear());
        log::share_terminal(None);
    }
}
