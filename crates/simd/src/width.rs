//! The choice of a vector width, at run time: login and compute nodes differ.

use std::sync::OnceLock;

use crate::{Scalar, platform};

/// Whether the wide kernels are compiled. A development build leaves them out.
const HAS_WIDE: bool = cfg!(all(target_arch = "x86_64", not(feature = "one-width")));

/// Which [`Real`](crate::Real) a kernel runs with. Only [`Width::best`] makes one that needs special instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    size: Size,
    aligned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Size {
    One,
    Narrow,
    Wide,
    Gathering,
}

impl Width {
    /// One cell at a time.
    pub const ONE: Self = Self { size: Size::One, aligned: false };

    /// This processor's widest, or a narrower one if `GEA_VECTOR_WIDTH` says so. It is for flat boxes alone if `aligned`.
    pub fn best(aligned: bool) -> Self {
        Self { size: chosen().0, aligned }
    }

    /// For unstructured meshes. Their gathers gain nothing from wide registers.
    pub fn gathering() -> Self {
        if chosen().0 == Size::One { Self::ONE } else { Self { size: Size::Gathering, aligned: false } }
    }

    /// For [`with_lanes`](crate::with_lanes): 0, 1 or 2 from the narrowest up or 3 to gather, and whether it is for flat boxes.
    #[doc(hidden)]
    #[inline(always)]
    pub fn kind(self) -> (u8, bool) {
        (self.size as u8, self.aligned)
    }
}

#[inline]
fn chosen() -> (Size, usize) {
    static CHOSEN: OnceLock<(Size, usize)> = OnceLock::new();
    *CHOSEN.get_or_init(|| {
        let limit = std::env::var("GEA_VECTOR_WIDTH").ok().and_then(|text| text.parse().ok()).unwrap_or(usize::MAX);
        match platform::widths().map(|width| width.filter(|&width| width <= limit)) {
            [_, Some(width)] if HAS_WIDE => (Size::Wide, width),
            [Some(width), _] => (Size::Narrow, width),
            _ => (Size::One, 1),
        }
    })
}

/// How many `f64`s fit in the registers in use.
pub fn vector_width() -> usize {
    chosen().1
}

/// Evaluates an expression in which `V` is the [`Real`](crate::Real) of a [`Width`]. It is compiled once for each.
#[macro_export]
macro_rules! with_lanes {
    ($width:expr, $body:expr) => {
        match $width.kind() {
            (1, true) => $crate::with_type!($crate::Narrow<true>, $body),
            (1, false) => $crate::with_type!($crate::Narrow<false>, $body),
            (2, true) => $crate::with_wide!(true, $body),
            (2, false) => $crate::with_wide!(false, $body),
            (3, _) => $crate::with_type!($crate::Gathering, $body),
            _ => $crate::with_type!(f64, $body),
        }
    };
}

/// Evaluates an expression in which `V` is the given type.
#[macro_export]
macro_rules! with_type {
    ($lanes:ty, $body:expr) => {{
        #[allow(dead_code)]
        type V = $lanes;
        $body
    }};
}

#[doc(hidden)]
#[cfg(all(target_arch = "x86_64", not(feature = "one-width")))]
#[macro_export]
macro_rules! with_wide {
    ($aligned:literal, $body:expr) => {
        $crate::with_type!($crate::Wide<$aligned>, $body)
    };
}

#[doc(hidden)]
#[cfg(not(all(target_arch = "x86_64", not(feature = "one-width"))))]
#[macro_export]
macro_rules! with_wide {
    ($aligned:literal, $body:expr) => {
        unreachable!("this build has no wide kernels")
    };
}

/// Runs a loop of plain arithmetic, which the compiler vectorises, with this processor's instructions. `kernel` gets
/// the `outputs`, of which there are at most four, and must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<const N: usize>(outputs: [&mut [Scalar]; N], kernel: impl FnOnce([&mut [Scalar]; N])) {
    const { assert!(N <= 4) };
    // With no loops or iterators, behind which the compiler would lose sight of where each slice came from.
    let (mut outputs, mut four): (_, [&mut [Scalar]; 4]) = (outputs, Default::default());
    swap_leading(&mut outputs, &mut four);
    let kernel = inlined(
        #[inline(always)]
        move |mut four| {
            let mut outputs: [&mut [Scalar]; N] = [(); N].map(|()| Default::default());
            swap_leading(&mut outputs, &mut four);
            kernel(outputs)
        },
    );
    match chosen().0 {
        #[cfg(target_arch = "x86_64")]
        Size::Wide if const { HAS_WIDE } => <platform::WideRegister as crate::lanes::Register>::run(four, kernel),
        #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
        Size::Narrow => <platform::NarrowRegister as crate::lanes::Register>::run(four, kernel),
        _ => kernel(four),
    }
}

/// Gives a closure a place where it may have an attribute.
#[inline(always)]
fn inlined<F: FnOnce([&mut [Scalar]; 4])>(kernel: F) -> F {
    kernel
}

/// Swaps as many slices as both arrays have.
#[inline(always)]
fn swap_leading<'a, const N: usize>(some: &mut [&'a mut [Scalar]; N], four: &mut [&'a mut [Scalar]; 4]) {
    macro_rules! swap {
        ($($i:literal)*) => {$(
            if let Some(one) = some.get_mut($i) {
                (*one, four[$i]) = (std::mem::take(&mut four[$i]), std::mem::take(one));
            }
        )*};
    }
    swap!(0 1 2 3);
}
