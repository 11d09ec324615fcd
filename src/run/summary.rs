//! `summary.json`: how a run ended, its last state, and what it cost.

use std::path::Path;
use std::time::Duration;

use gea_dynamics::{Measures, Solver};
use gea_input::{Error, Result};
use gea_io::FORMAT_VERSION;
use gea_parallel::{Phase, Traffic, World};
use serde_json::{Map, Value, json};

use super::recorder::SUMMARY;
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
    pub stepping: Duration,
    /// Exchanges, messages, bytes, reductions and swept bytes in time stepping.
    traffic: [u64; 5],
    /// The peak memory before the case was read.
    pub idle_memory: u64,
    pub imbalance: f64,
}

impl Costs {
    pub fn add_step(&mut self, time: Duration, before: Traffic, after: Traffic) {
        let counts = |traffic: Traffic| {
            [traffic.exchanges, traffic.messages, traffic.bytes, traffic.reductions, traffic.swept_bytes]
        };
        for (total, (before, after)) in self.traffic.iter_mut().zip(counts(before).into_iter().zip(counts(after))) {
            *total += after - before;
        }
        self.steps += 1;
        self.stepping += time;
    }

    /// Collective.
    fn report(&self, cells: u64, world: &World) -> Value {
        let (ranks, steps) = (world.size() as f64, self.steps as f64);
        let seconds = world.sum(&Phase::ALL.map(|(phase, _)| world.meter().seconds(phase) / ranks));
        let phases: Map<_, _> = Phase::ALL.iter().zip(seconds).map(|(phase, it)| (phase.1.into(), it.into())).collect();
        let [exchanges, messages, bytes, reductions, swept_bytes] =
            world.max(self.traffic.map(|count| count as f64)).map(|it| it / steps);
        let (peak, idle) = (memory::peak() as f64, self.idle_memory as f64);
        let (sums, [max, max_above_idle, step_seconds]) =
            world.sum_and_max([peak, idle, peak - idle], [peak, peak - idle, self.stepping.as_secs_f64()]);
        let [mean, idle, mean_above_idle] = sums.map(|sum| (sum / ranks) as u64);
        json!({
            "leg_steps": self.steps,
            "step_seconds": step_seconds,
            "ns_per_cell_step": 1e9 * step_seconds / (cells as f64 * steps),
            "phases": phases,
            "traffic_per_step": {
                "exchanges": exchanges,
                "messages": messages,
                "bytes": bytes,
                "reductions": reductions,
                "swept_bytes": swept_bytes,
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
        let [min, max] = ranges(solver);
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
        let versions = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "libraries": launch::versions()[1..],
            "format_version": FORMAT_VERSION,
        });
        let parts = [results, self.costs.report(self.cells, world), versions];
        let all: Map<_, _> = parts.iter().filter_map(Value::as_object).flat_map(Map::clone).collect();
        format!("{:#}\n", Value::Object(all))
    }
}

/// The least and the greatest value of each field. Collective.
fn ranges(solver: &dyn Solver) -> [Map<String, Value>; 2] {
    let (mut min, mut max) = (Map::new(), Map::new());
    for field in solver.descriptions() {
        let widen = |[below, above]: [f64; 2], value: f64| match value.is_nan() {
            true => [f64::INFINITY; 2],
            false => [below.max(-value), above.max(value)],
        };
        let [below, above] = solver
            .mesh()
            .world()
            .max(solver.values(&field.name).into_iter().flatten().fold([f64::NEG_INFINITY; 2], widen));
        min.insert(field.name.clone(), (-below).into());
        max.insert(field.name.clone(), above.into());
    }
    [min, max]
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
