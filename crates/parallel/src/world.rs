//! The ranks of a job, and the collective operations on them.

use std::cell::{Cell, OnceCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use gea_input::Result;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::sum::{Adder, Sum};
use super::{Meter, Phase, job};

/// A cheap handle on MPI, which is finalised when the last one is dropped.
#[derive(Clone)]
pub struct World(Rc<Shared>);

struct Shared {
    /// A copy of MPI's own, whose error handler and messages no library can touch.
    communicator: SimpleCommunicator,
    variables: OnceCell<BTreeMap<String, String>>,
    deliveries: Cell<usize>,
    meter: Meter,
    adder: Adder,
    // Last, so that it is dropped last.
    _universe: Universe,
}

impl World {
    /// Starts MPI, which a process can do once.
    pub fn start() -> Result<Self> {
        let meter = Meter::new();
        let universe = job::start()?;
        let world = Self(Rc::new(Shared {
            communicator: universe.world().duplicate(),
            variables: OnceCell::new(),
            deliveries: Cell::new(0),
            meter,
            adder: Adder::new(),
            _universe: universe,
        }));
        let ours = std::env::vars_os()
            .map(|(name, value)| (name.display().to_string(), value.display().to_string()))
            .filter(|(name, _)| name.starts_with("GEA_"));
        world.0.variables.get_or_init(|| world.broadcast(0, Some(ours.collect())));
        Ok(world)
    }

    /// Makes every failed MPI call abort the job again, after a library has had such calls return, as PETSc's start does.
    pub fn insist_on_errors(&self) {
        job::ffi::abort_on_mpi_errors();
    }

    /// The root's value of an environment variable named `GEA_…`. Not every launcher passes them on to other hosts.
    pub fn variable(&self, name: &str) -> Option<&str> {
        self.0.variables.get()?.get(name).map(String::as_str)
    }

    /// A communicator of the ranks that are members, for those ranks. Collective.
    pub fn subset(&self, is_member: bool) -> Option<SimpleCommunicator> {
        self.communicator().split_by_color(if is_member { Color::with_value(0) } else { Color::undefined() })
    }

    pub fn communicator(&self) -> &SimpleCommunicator {
        &self.0.communicator
    }

    pub fn meter(&self) -> &Meter {
        &self.0.meter
    }

    pub fn rank(&self) -> usize {
        self.communicator().rank() as usize
    }

    pub fn size(&self) -> usize {
        self.communicator().size() as usize
    }

    /// How many ranks share this one's memory. Collective.
    pub fn ranks_on_node(&self) -> usize {
        self.communicator().split_shared(0).size() as usize
    }

    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// Makes a local failure everyone's: all ranks get the error of the lowest rank that has one.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        let mine = if result.is_err() { self.rank() } else { self.size() } as u64;
        let mut first = 0;
        self.communicator().all_reduce_into(&mine, &mut first, SystemOperation::min());
        if first == self.size() as u64 {
            return result;
        }
        Err(self.broadcast(first as usize, result.err()))
    }

    /// Runs `work` on the root alone, and gives every rank its result.
    pub fn on_root<T: Serialize + DeserializeOwned>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.broadcast(0, self.is_root().then(work))
    }

    /// Gives every rank the `value` of rank `from`.
    pub fn broadcast<T: Serialize + DeserializeOwned>(&self, from: usize, value: Option<T>) -> T {
        let root = self.communicator().process_at_rank(from as i32);
        let value = value.filter(|_| self.rank() == from);
        let mut bytes = value.as_ref().map(encode).unwrap_or_default();
        let mut length = bytes.len() as u64;
        root.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        for piece in bytes.chunks_mut(LONGEST_MESSAGE) {
            root.broadcast_into(piece);
        }
        value.unwrap_or_else(|| decode(&bytes))
    }

    /// Gives each rank `piece(rank)`, which the root alone evaluates, one rank at a time.
    pub fn scatter<T: Serialize + DeserializeOwned>(&self, mut piece: impl FnMut(usize) -> T) -> T {
        if !self.is_root() {
            return self.receive(0);
        }
        (1..self.size()).for_each(|rank| self.send(rank, &piece(rank)));
        piece(0)
    }

    /// Gives the root every rank's `value`, in rank order, and the others nothing.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Vec<T> {
        if !self.is_root() {
            self.send(0, &value);
            return Vec::new();
        }
        std::iter::once(value).chain((1..self.size()).map(|rank| self.receive(rank))).collect()
    }

    /// The sum over the ranks of each of `values`.
    pub fn sum<T: Equivalence + Clone>(&self, values: &[T]) -> Vec<T> {
        let mut sums = values.to_vec();
        self.sum_into(values, &mut sums);
        sums
    }

    /// The same, without allocating.
    pub fn sum_into<T: Equivalence>(&self, values: &[T], sums: &mut [T]) {
        let _phase = self.reduction();
        self.communicator().all_reduce_into(values, sums, SystemOperation::sum());
    }

    /// The greatest over the ranks of each of `values`.
    pub fn max<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        self.sum_and_max([], values).1
    }

    /// Sums of one number from each rank, and maxima. What must not depend on the partition needs [`Self::totals`].
    pub fn sum_and_max<const S: usize, const M: usize>(
        &self,
        sums: [f64; S],
        maxima: [f64; M],
    ) -> ([f64; S], [f64; M]) {
        self.totals(sums.map(|sum| Sum::from_iter([sum])), maxima)
    }

    /// The sum of `count` over the ranks below this one.
    pub fn offset(&self, count: u64) -> u64 {
        let mut through = 0;
        self.communicator().scan_into(&count, &mut through, SystemOperation::sum());
        through - count
    }

    pub(crate) fn adder(&self) -> &Adder {
        &self.0.adder
    }

    pub(crate) fn reduction(&self) -> impl Drop + '_ {
        self.meter().count(|traffic| traffic.reductions += 1);
        self.meter().enter(Phase::Reductions)
    }

    /// Counts the calls of [`Self::deliver`].
    pub(crate) fn next_delivery(&self) -> usize {
        self.0.deliveries.replace(self.0.deliveries.get() + 1)
    }

    fn send<T: Serialize>(&self, rank: usize, value: &T) {
        let (to, bytes) = (self.communicator().process_at_rank(rank as i32), encode(value));
        to.send(&(bytes.len() as u64));
        bytes.chunks(LONGEST_MESSAGE).for_each(|piece| to.send(piece));
    }

    fn receive<T: DeserializeOwned>(&self, rank: usize) -> T {
        let from = self.communicator().process_at_rank(rank as i32);
        let mut bytes = vec![0u8; from.receive_with_tag::<u64>(0).0 as usize];
        for piece in bytes.chunks_mut(LONGEST_MESSAGE) {
            from.receive_into_with_tag(piece, 0);
        }
        decode(&bytes)
    }
}

/// MPI counts in 32 bits.
const LONGEST_MESSAGE: usize = 1 << 30;

fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data can be encoded")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("every rank runs the same program")
}
