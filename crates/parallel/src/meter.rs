//! Where a rank's time goes, and how much it sends.

use std::cell::Cell;
use std::ops::{Add, Sub};
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// A kind of work. Phases nest, and time counts toward the innermost alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Setup,
    Closure,
    Advection,
    Momentum,
    Implicit,
    Energy,
    Sources,
    Correction,
    Scalars,
    Boundaries,
    Diagnostics,
    Pressure,
    Halo,
    Reductions,
    Io,
}

impl Phase {
    /// Every phase, with its name in `summary.json`.
    pub const ALL: [(Self, &'static str); 15] = [
        (Self::Setup, "setup"),
        (Self::Closure, "closure"),
        (Self::Advection, "advection"),
        (Self::Momentum, "momentum"),
        (Self::Implicit, "implicit"),
        (Self::Energy, "energy"),
        (Self::Sources, "sources"),
        (Self::Correction, "correction"),
        (Self::Scalars, "scalars"),
        (Self::Boundaries, "boundaries"),
        (Self::Diagnostics, "diagnostics"),
        (Self::Pressure, "pressure"),
        (Self::Halo, "halo"),
        (Self::Reductions, "reductions"),
        (Self::Io, "io"),
    ];
}

/// Running totals of one rank's communication and memory traffic.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Traffic {
    /// Halo exchanges entered.
    pub exchanges: u64,
    /// Halo messages sent.
    pub messages: u64,
    /// Bytes in those messages.
    pub bytes: u64,
    /// Global reductions, PETSc's included.
    pub reductions: u64,
    /// Pressure solves.
    pub solves: u64,
    /// Bytes of the fields that kernels have read or written, each counted once a sweep.
    pub swept_bytes: u64,
}

impl Traffic {
    fn combine(self, other: Self, operation: fn(u64, u64) -> u64) -> Self {
        Self {
            exchanges: operation(self.exchanges, other.exchanges),
            messages: operation(self.messages, other.messages),
            bytes: operation(self.bytes, other.bytes),
            reductions: operation(self.reductions, other.reductions),
            solves: operation(self.solves, other.solves),
            swept_bytes: operation(self.swept_bytes, other.swept_bytes),
        }
    }
}

impl Add for Traffic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, u64::add)
    }
}

impl Sub for Traffic {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        self.combine(earlier, u64::sub)
    }
}

/// One rank's stopwatch and counters.
pub struct Meter {
    seconds: [Cell<f64>; Phase::ALL.len()],
    swept_bytes: [Cell<u64>; Phase::ALL.len()],
    current: Cell<(Phase, Instant)>,
    traffic: Cell<Traffic>,
}

impl Meter {
    pub(super) fn new() -> Self {
        Self {
            seconds: Default::default(),
            swept_bytes: Default::default(),
            current: Cell::new((Phase::Setup, Instant::now())),
            traffic: Cell::default(),
        }
    }

    /// Counts time toward `phase` until the guard is dropped.
    #[must_use]
    pub fn enter(&self, phase: Phase) -> impl Drop + '_ {
        struct Guard<'a>(&'a Meter, Phase);
        impl Drop for Guard<'_> {
            fn drop(&mut self) {
                self.0.switch(self.1);
            }
        }
        Guard(self, self.switch(phase))
    }

    /// The time spent in `phase` so far.
    pub fn seconds(&self, phase: Phase) -> f64 {
        self.switch(self.current.get().0);
        self.seconds[phase as usize].get()
    }

    /// The part of [`Traffic::swept_bytes`] that `phase` has swept.
    pub fn swept_bytes(&self, phase: Phase) -> u64 {
        self.swept_bytes[phase as usize].get()
    }

    pub fn traffic(&self) -> Traffic {
        self.traffic.get()
    }

    /// Adds to the counters.
    pub fn count(&self, add: impl FnOnce(&mut Traffic)) {
        let mut traffic = self.traffic.get();
        add(&mut traffic);
        let swept = traffic.swept_bytes - self.traffic.replace(traffic).swept_bytes;
        self.swept_bytes[self.current.get().0 as usize].update(|total| total + swept);
    }

    fn switch(&self, phase: Phase) -> Phase {
        let now = Instant::now();
        let (previous, since) = self.current.replace((phase, now));
        self.seconds[previous as usize].update(|total| total + (now - since).as_secs_f64());
        previous
    }
}
