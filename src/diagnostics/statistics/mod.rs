//! Profiles and series through a run, each record of which is averaged over a window of time.

mod footprint;
mod record;
mod sample;
mod window;

use gea_case::Case;
use gea_dynamics::Solver;
use gea_input::Result;
use gea_io::Records;
use gea_mesh::Domain;
use gea_mesh::elements::Point;

use self::footprint::Footprint;
use self::sample::{Entry, Gauge};
use self::window::Window;
use super::layers::{Layers, fingerprint};

/// A last window gets no record if it is shorter than this share of a whole one, and of the run.
const SLIVER: f64 = 0.005;

/// Its methods that take a solver are collective, and all ranks hold the same window.
pub struct Statistics {
    length: f64,
    every: u64,
    gauge: Gauge,
    entries: Vec<Entry>,
    window: Window,
    /// Whether the window is one that a checkpoint held.
    is_restored: bool,
}

impl Statistics {
    /// Learns what there is to measure from a trial sample. `spacing` is the mean extent of a cell.
    pub fn new(case: &Case, domain: &Domain, spacing: Point, solver: &dyn Solver) -> Result<Option<Self>> {
        let Some(settings) = &case.output.statistics else { return Ok(None) };
        let gauge = Gauge {
            layers: Layers::new(domain, spacing[2], solver),
            footprint: Footprint::new(domain, spacing, solver),
            tracers: case.settings.tracers.iter().map(|tracer| tracer.name.clone()).collect(),
            is_moist: case.settings.moisture.is_some(),
        };
        let sample = gauge.measure(solver);
        let (length, window) = (settings.window.value, Window::new(0.0, sample.values));
        let statistics =
            Self { length, every: settings.every, gauge, entries: sample.entries, window, is_restored: false };
        let record = statistics.record(&statistics.window);
        let mut names = Vec::from_iter(record.statistics.iter().map(|it| it.field.name.as_str()).chain(Records::AXES));
        names.sort_unstable();
        match names.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(&[name, _]) => Err(settings.window.error(format!(
                "the statistics need the name `{name}`, which a tracer or a field has; give that another name"
            ))),
            _ => Ok(Some(statistics)),
        }
    }

    /// Takes the first sample of a job at `time`, unless it continues a window that is under way.
    pub fn begin(&mut self, solver: &dyn Solver, time: f64) {
        if !self.is_restored {
            self.window = Window::new(time, self.gauge.measure(solver).values);
        }
    }

    /// Call it after every step. Returns the records of the windows that have ended.
    pub fn sample(&mut self, solver: &dyn Solver, time: f64, step_number: u64) -> Vec<Records> {
        if !step_number.is_multiple_of(self.every) && !self.window.ends_by(time, self.length) {
            return Vec::new();
        }
        let ended = self.window.advance(time, &self.gauge.measure(solver).values, self.length);
        ended.iter().map(|window| self.record(window)).collect()
    }

    /// The record of the window under way, as far as `time`. The window stays as it is, for a restart to continue.
    pub fn unfinished(&self, solver: &dyn Solver, time: f64) -> Option<Records> {
        (time - self.start() > SLIVER * self.length.min(time)).then(|| {
            let mut window = self.window.clone();
            window.advance(time, &self.gauge.measure(solver).values, f64::INFINITY);
            self.record(&window)
        })
    }

    /// When the window under way began.
    pub fn start(&self) -> f64 {
        self.window.span[0]
    }

    pub fn save(&self) -> Vec<f64> {
        [vec![self.identity()], self.window.save()].concat()
    }

    /// Takes up the window of a checkpoint at `time`, unless it had none, or one of other fields.
    pub fn restore(&mut self, saved: &[f64], time: f64) {
        let size = self.window.ends[0].len();
        let window = saved.strip_prefix(&[self.identity()]).and_then(|saved| Window::restore(saved, size));
        if window.is_none() && !saved.is_empty() {
            tracing::warn!("the fields of the statistics have changed, so their window begins anew");
        }
        self.is_restored = window.is_some();
        self.window = window.unwrap_or_else(|| Window::new(time, vec![0.0; size]));
    }

    fn identity(&self) -> f64 {
        fingerprint(self.entries.iter().map(|entry| entry.field.name.as_str()))
    }

    fn record(&self, window: &Window) -> Records {
        record::of(window, &self.entries, &self.gauge.layers.heights, self.gauge.footprint.elevation)
    }
}
