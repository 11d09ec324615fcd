//! The memory of arrays.
//!
//! A kernel passes through more pages than a processor can hold the addresses of. So large arrays are cut, one after
//! another, from blocks for which Linux is asked to use huge pages.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ptr::NonNull;
use std::rc::{Rc, Weak};

use memmap2::{MmapMut, MmapRaw, UncheckedAdvice};

use crate::Scalar;

/// In bytes: the least array that is cut from a block, and the least block.
const LARGE: usize = 1 << 17;
const BLOCK: usize = 1 << 27;
/// A multiple of any system's ordinary page.
const PAGE: usize = 1 << 16;

/// Zeroed memory, which takes no room until it is touched.
pub struct Storage {
    values: NonNull<[Scalar]>,
    owner: Owner,
}

enum Owner {
    Heap { _values: Vec<Scalar> },
    Block(Rc<MmapRaw>),
}

thread_local! {
    /// The latest block, and how many of its bytes have been given out.
    static LATEST: RefCell<(Weak<MmapRaw>, usize)> = RefCell::default();
}

impl Storage {
    pub fn zeros(len: usize) -> Self {
        (len * size_of::<Scalar>() >= LARGE).then(|| Self::from_block(len)).flatten().unwrap_or_else(|| {
            let mut values = vec![0.0; len];
            Self { values: NonNull::from(&mut values[..]), owner: Owner::Heap { _values: values } }
        })
    }

    fn from_block(len: usize) -> Option<Self> {
        LATEST.with_borrow_mut(|(latest, used)| {
            let bytes = len * size_of::<Scalar>();
            let block = match latest.upgrade().filter(|block| *used + bytes <= block.len()) {
                Some(block) => block,
                None => {
                    let block = Rc::new(MmapRaw::from(MmapMut::map_anon(bytes.max(BLOCK)).ok()?));
                    // A system that has no huge pages refuses, and gives ordinary ones.
                    #[cfg(target_os = "linux")]
                    let _ = block.advise(memmap2::Advice::HugePage);
                    (*latest, *used) = (Rc::downgrade(&block), 0);
                    block
                }
            };
            let start = NonNull::new(block.as_mut_ptr().wrapping_add(*used).cast())?;
            *used += bytes;
            Some(Self { values: NonNull::slice_from_raw_parts(start, len), owner: Owner::Block(block) })
        })
    }

    /// No other storage overlaps them, and they last as long as this does.
    pub fn values(&self) -> NonNull<[Scalar]> {
        self.values
    }
}

impl Default for Storage {
    fn default() -> Self {
        Self::zeros(0)
    }
}

impl Drop for Storage {
    fn drop(&mut self) {
        let Owner::Block(block) = &self.owner else { return };
        let start = self.values.addr().get() - block.as_ptr().addr();
        let (from, to) =
            (start.next_multiple_of(PAGE), (start + self.values.len() * size_of::<Scalar>()) / PAGE * PAGE);
        // SAFETY: these pages lie wholly within this storage, which nothing reads again.
        let _ = unsafe { block.unchecked_advise_range(UncheckedAdvice::DontNeed, from, to - from) };
    }
}
