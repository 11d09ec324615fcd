//! A reduction that sums some entries and takes the greatest of others, which MPI lacks.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};

use mpi::collective::UnsafeUserOperation;
use mpi::datatype::{MutView, UserDatatype, View};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{CommunicatorCollectives, Equivalence};

const SUMS: usize = 12;
const ENTRIES: usize = 28;
type Record = [f64; ENTRIES];

pub struct Tally {
    /// One datatype for the whole record, so that MPI never splits it.
    record: UserDatatype,
    operation: UnsafeUserOperation,
}

impl Tally {
    pub fn new() -> Self {
        Self {
            record: UserDatatype::contiguous(ENTRIES as i32, &f64::equivalent_datatype()),
            // SAFETY: `combine` is commutative, cannot panic, and is only ever applied to records.
            operation: unsafe { UnsafeUserOperation::commutative(combine) },
        }
    }

    pub fn reduce<const S: usize, const M: usize>(
        &self,
        communicator: &SimpleCommunicator,
        sums: [f64; S],
        maxima: [f64; M],
    ) -> ([f64; S], [f64; M]) {
        const { assert!(S <= SUMS && SUMS + M <= ENTRIES) };
        let (mut mine, mut all): (Record, Record) = ([0.0; ENTRIES], [0.0; ENTRIES]);
        mine[..S].copy_from_slice(&sums);
        mine[SUMS..SUMS + M].copy_from_slice(&maxima);
        // SAFETY: each buffer is exactly one `self.record`.
        let (send, mut receive) = unsafe {
            (
                View::with_count_and_datatype(&mine[..], 1, &self.record),
                MutView::with_count_and_datatype(&mut all[..], 1, &self.record),
            )
        };
        communicator.all_reduce_into(&send, &mut receive, &self.operation);
        (std::array::from_fn(|i| all[i]), std::array::from_fn(|i| all[SUMS + i]))
    }
}

unsafe extern "C" fn combine(from: *mut c_void, into: *mut c_void, count: *mut c_int, _: *mut mpi::ffi::MPI_Datatype) {
    // SAFETY: MPI passes two separate buffers of `*count` records.
    let (from, into) = unsafe {
        let count = *count as usize;
        (
            std::slice::from_raw_parts(from.cast::<Record>(), count),
            std::slice::from_raw_parts_mut(into.cast::<Record>(), count),
        )
    };
    for (from, into) in from.iter().zip(into) {
        for (entry, (from, into)) in from.iter().zip(into).enumerate() {
            *into = if entry < SUMS { *into + from } else { into.max(*from) };
        }
    }
}
