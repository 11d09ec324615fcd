//! MPI's reduction of [`Record`]s.
#![allow(unsafe_code)]

use std::cell::{Ref, RefCell};
use std::ffi::{c_int, c_void};

use mpi::collective::UnsafeUserOperation;
use mpi::datatype::UserDatatype;
use mpi::ffi::{MPI_Allreduce, MPI_Datatype};
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Equivalence;

use super::Record;

pub struct Adder {
    /// One datatype for a whole record, so that MPI never splits it.
    datatype: UserDatatype,
    operation: UnsafeUserOperation,
    /// This rank's records, and the merged ones.
    buffers: RefCell<[Vec<Record>; 2]>,
}

impl Adder {
    pub fn new() -> Self {
        Self {
            datatype: UserDatatype::contiguous((size_of::<Record>() / 8) as i32, &u64::equivalent_datatype()),
            // SAFETY: `merge` is commutative, cannot panic, and is only ever applied to records.
            operation: unsafe { UnsafeUserOperation::commutative(merge) },
            buffers: RefCell::new([(); 2].map(|()| Vec::with_capacity(64))),
        }
    }

    /// Merges each of `mine` with those of the other ranks. Collective.
    pub(super) fn merge(&self, ranks: &SimpleCommunicator, mine: impl Iterator<Item = Record>) -> Ref<'_, [Record]> {
        let mut buffers = self.buffers.borrow_mut();
        let [own, all] = &mut *buffers;
        own.clear();
        own.extend(mine);
        all.resize(own.len(), Record::default());
        let (count, datatype, operation) = (own.len() as c_int, self.datatype.as_raw(), self.operation.as_raw());
        // SAFETY: each buffer has `count` records, which are what the datatype describes and the operation expects.
        // MPI's errors are fatal, so there is no code to check.
        unsafe {
            MPI_Allreduce(own.as_ptr().cast(), all.as_mut_ptr().cast(), count, datatype, operation, ranks.as_raw())
        };
        drop(buffers);
        Ref::map(self.buffers.borrow(), |[_, all]| &all[..])
    }
}

unsafe extern "C" fn merge(from: *mut c_void, into: *mut c_void, count: *mut c_int, _: *mut MPI_Datatype) {
    // SAFETY: MPI passes two separate buffers of `*count` records, aligned for the words of the datatype.
    let (from, into) = unsafe {
        let count = *count as usize;
        (
            std::slice::from_raw_parts(from.cast::<Record>(), count),
            std::slice::from_raw_parts_mut(into.cast::<Record>(), count),
        )
    };
    from.iter().zip(into).for_each(|(from, into)| *into = into.merged(*from));
}
