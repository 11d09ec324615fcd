//! Messages among ranks that know to whom they send, but not from whom they will hear.

use mpi::point_to_point::MatchedReceiveVec;
use mpi::request::scope;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

use crate::World;

/// Values, with the rank that they go to or have come from.
pub type Addressed<T> = (usize, Vec<T>);

/// Successive exchanges take these in turn, since a rank may begin the next before another has seen this one end.
const TAGS: [i32; 2] = [1000, 1001];

impl World {
    /// Sends each of `outgoing` to its rank, and returns what arrived, by rising rank. Empty messages are dropped.
    /// Collective.
    ///
    /// Nothing but a barrier passes between ranks that have no message for each other. A rank enters it once its own
    /// have been taken, and takes those of others until all have entered: the non-blocking consensus of Hoefler,
    /// Siebert and Lumsdaine.
    pub fn deliver<T: Equivalence>(&self, outgoing: impl IntoIterator<Item = Addressed<T>>) -> Vec<Addressed<T>> {
        let (communicator, tag) = (self.communicator(), TAGS[self.next_delivery() % TAGS.len()]);
        let (mut arrived, outgoing): (Vec<_>, Vec<_>) =
            outgoing.into_iter().filter(|(_, values)| !values.is_empty()).partition(|(rank, _)| *rank == self.rank());
        let mut take_arrivals = || {
            while let Some((message, status)) = communicator.any_process().immediate_matched_probe_with_tag(tag) {
                arrived.push((status.source_rank() as usize, (message, status).matched_receive_vec().0));
            }
        };
        scope(|scope| {
            let sends = Vec::from_iter(outgoing.iter().map(|(rank, values)| {
                communicator.process_at_rank(*rank as i32).immediate_synchronous_send_with_tag(scope, &values[..], tag)
            }));
            for mut send in sends {
                while let Err(pending) = send.test() {
                    send = pending;
                    take_arrivals();
                }
            }
        });
        let mut barrier = communicator.immediate_barrier();
        while let Err(pending) = barrier.test() {
            barrier = pending;
            take_arrivals();
        }
        arrived.sort_by_key(|(rank, _)| *rank);
        arrived
    }

    /// Sends `counts[r]` consecutive `values` to each rank r. Returns what arrived, in rank order,
    /// and how much from each. Collective.
    pub fn all_to_all<T: Equivalence + Clone>(&self, mut values: &[T], counts: &[usize]) -> (Vec<T>, Vec<usize>) {
        let pieces = counts.iter().map(|&count| values.split_off(..count).expect("the counts add up").to_vec());
        let (mut all, mut counts) = (Vec::new(), vec![0; self.size()]);
        for (rank, values) in self.deliver(pieces.enumerate()) {
            counts[rank] = values.len();
            all.extend(values);
        }
        (all, counts)
    }
}
