//! Whether a failure inside a library's collective call has come to every rank, or has left some waiting in there.

use std::time::{Duration, Instant};

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use crate::{World, abort};

/// How long a rank that has failed waits for the others.
const PATIENCE: Duration = Duration::from_secs(5);
/// Higher ranks wait longer, so that the lowest one to have failed is the one that speaks.
const PATIENCE_FOR_EACH_DOUBLING: Duration = Duration::from_millis(500);

/// A meeting place apart from all other traffic. It must be dropped before the [`World`] is.
pub struct Muster(SimpleCommunicator);

impl Muster {
    /// Collective.
    pub fn new(world: &World) -> Self {
        Self(world.communicator().duplicate())
    }

    /// Returns when all ranks have come. If this one has a `failure` and they are slow to, it reports that, and ends
    /// the job.
    pub fn meet(&self, failure: Option<&dyn std::fmt::Display>) {
        let (mut meeting, start, rank) = (self.0.immediate_barrier(), Instant::now(), self.0.rank() as u32);
        let Some(failure) = failure else { return meeting.wait_without_status() };
        while let Err(unfinished) = meeting.test() {
            meeting = unfinished;
            if start.elapsed() > PATIENCE + PATIENCE_FOR_EACH_DOUBLING * (2 * rank + 1).ilog2() {
                eprintln!("error: on rank {rank}, while others went on: {failure}");
                abort();
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
