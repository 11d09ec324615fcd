//! Ordinary flows with the default numerics, judged by what is known to be right.

#[path = "../common/mod.rs"]
mod common;

mod columns;
mod exact;
mod forced;
mod frame;
mod inversions;
mod moist;
mod noise;
mod open;
mod support;
mod vigorous;
