//! `summary.json`: how a run ended, its last state, and what it cost.

use std::path::Path;
use std::time::Duration;

use gea_dynamics::{Measures, Range, Solver};
use gea_input::{Error, Result};
use gea_io::FORMAT_VERSION;
use gea_parallel::{Phase, Traffic, World};
use serde_json::{Map, Value, json};

use super::files::SUMMARY;
use super::state::State;
use super::{launch, memory};

/// How a run ends when it does not fail.
#[derive(Clone, Copy)]
pub enum Ending {
    Finished,
    /// With the reason.
    Stopped(&'static str),
}

/// What this job has spent on one rank. Unlike the `State`, it starts anew at a restart.
#[derive(Default)]
pub struct Costs {
    pub steps: u64,
    stepping: Duration,
    /// In time stepping alone.
    traffic: Traffic,
    /// The peak memory before the case was read.
    idle_memory: u64,
    imbalance: f64,
}

impl Costs {
    pub fn new(idle_memory: u64, imbalance: f64) -> Self {
        Self { idle_memory, imbalance, ..Self::default() }
    }

    pub fn add_step(&mut self, time: Duration, traffic: Traffic) {
        self.traffic = self.traffic + traffic;
        self.steps += 1;
        self.stepping += time;
    }

    /// Collective.
    fn report(&self, cells: u64, world: &World) -> Value {
        let (ranks, steps) = (world.size() as f64, self.steps as f64);
        let by_phase = |value: &dyn Fn(Phase) -> f64| -> Map<_, _> {
            let means = world.sum(&Phase::ALL.map(|(phase, _)| value(phase) / ranks));
            Phase::ALL.iter().zip(means).map(|(phase, mean)| (phase.1.into(), mean.into())).collect()
        };
        let per_step = |count: u64| {
            let [most] = world.max([count as f64]);
            most / steps
        };
        let (peak, idle) = (memory::peak() as f64, self.idle_memory as f64);
        let (sums, [max, max_above_idle, step_seconds]) =
            world.sum_and_max([peak, idle, peak - idle], [peak, peak - idle, self.stepping.as_secs_f64()]);
        let [mean, idle, mean_above_idle] = sums.map(|sum| (sum / ranks) as u64);
        json!({
            "leg_steps": self.steps,
            "step_seconds": step_seconds,
            "ns_per_cell_step": 1e9 * step_seconds / (cells as f64 * steps),
            "phases": by_phase(&|phase| world.meter().seconds(phase)),
            "swept_bytes": by_phase(&|phase| world.meter().swept_bytes(phase) as f64),
            "traffic_per_step": {
                "exchanges": per_step(self.traffic.exchanges),
                "messages": per_step(self.traffic.messages),
                "bytes": per_step(self.traffic.bytes),
                "reductions": per_step(self.traffic.reductions),
                "swept_bytes": per_step(self.traffic.swept_bytes),
            },
            "imbalance": self.imbalance,
            "memory": {
                "max": max as u64,
                "mean": mean,
                "idle": idle,
                "max_above_idle": max_above_idle as u64,
                "mean_above_idle": mean_above_idle,
            },
            "vector_width": gea_simd::vector_width(),
        })
    }
}

pub struct Summary<'a> {
    pub outcome: &'a Result<Ending>,
    pub state: &'a State,
    pub measures: &'a Measures,
    pub costs: &'a Costs,
    pub cells: u64,
    pub front_position: Option<f64>,
    pub snapshots: &'a [String],
    pub wall_time: Duration,
}

impl Summary<'_> {
    /// The text of the file. A number that is not finite becomes null. Collective.
    pub fn json(&self, solver: &dyn Solver) -> String {
        let (world, state) = (solver.mesh().world(), self.state);
        let (status, reason) = match self.outcome {
            Ok(Ending::Finished) => ("finished", None),
            Ok(Ending::Stopped(reason)) => ("stopped", Some(reason.to_string())),
            Err(error) => ("failed", Some(error.to_string())),
        };
        let (mut min, mut max) = (Map::new(), Map::new());
        for field in solver.descriptions() {
            let range = global_range(&solver.values(&field.name).expect("the field is described"), world);
            min.insert(field.name.clone(), range.min.into());
            max.insert(field.name.clone(), range.max.into());
        }
        let results = json!({
            "status": status,
            "reason": reason,
            "time": state.clock.time,
            "steps": state.clock.steps,
            "retried_steps": state.retried_steps,
            "cells": self.cells,
            "ranks": world.size(),
            "mass_drift": self.measures.mass_drift,
            "energy_drift": self.measures.energy_drift,
            "front_position": self.front_position,
            "min": min,
            "max": max,
            "extrema_over_time": state.extrema,
            "snapshots": self.snapshots,
            "pressure_iterations": state.pressure_iterations,
            "pressure_solves": state.pressure_solves,
            "wall_seconds": self.wall_time.as_secs_f64(),
        });
        let water = self.measures.water_drift.map(|drift| json!({ "water_drift": drift, "rain": self.measures.rain }));
        let versions = json!({
            "precision": launch::PRECISION,
            "version": env!("CARGO_PKG_VERSION"),
            "libraries": launch::versions()[1..],
            "format_version": FORMAT_VERSION,
        });
        let parts = [results, water.unwrap_or_default(), self.costs.report(self.cells, world), versions];
        let all: Map<_, _> = parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect();
        format!("{:#}\n", Value::Object(all))
    }
}

/// The least and the greatest of all ranks' `values`; unbounded if any is not a number. Collective.
fn global_range(values: &[f64], world: &World) -> Range {
    let greatest = |sign: f64| {
        values
            .iter()
            .map(|value| if value.is_nan() { f64::INFINITY } else { sign * value })
            .fold(f64::NEG_INFINITY, f64::max)
    };
    let [negated_min, max] = world.max([greatest(-1.0), greatest(1.0)]);
    Range { min: -negated_min, max }
}

/// Whether the summary in `folder` is of a run that finished after `steps`.
pub fn says_finished(folder: &Path, steps: u64) -> Result<bool> {
    let path = folder.join(SUMMARY);
    match std::fs::read(&path) {
        Ok(bytes) => Ok(serde_json::from_slice(&bytes)
            .is_ok_and(|summary: Value| summary["status"] == "finished" && summary["steps"] == steps)),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(false),
        Err(error) => Err(Error::Run(format!("cannot read {}: {error}", path.display()))),
    }
}
