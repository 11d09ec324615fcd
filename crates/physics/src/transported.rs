//! Fields that the air carries, with sources of their own.
//!
//! One of gea-mpi's own would be one file beside this, and one line in [`Registry::default`](crate::Registry).

use gea_simd::{Scalar, vectorised, widen};

use crate::parcel::{Parcel, Parcels};
use crate::variable::Variable;

/// An amount for each kilogram of air. Register it with [`Registry::field`](crate::Registry::field).
///
/// The solver advects and diffuses it, keeps it in checkpoints, and writes it in snapshots, probes and profiles.
pub trait TransportedField: 'static {
    /// Its name, units and treatment. Start from [`Variable::transported`].
    fn variable(&self) -> Variable;

    /// Its value at the start, and in the air that flows in. By default zero.
    fn initial(&self, position: [f64; 3]) -> f64 {
        let _ = position;
        0.0
    }

    /// Its rate of change in a parcel where it has the given `value`. Mark it `#[inline(always)]`, and the loop around
    /// it is vectorised.
    fn source(&self, value: f64, parcel: &Parcel) -> f64;

    /// The inverse of the shortest time scale on which the source responds to the value (1/s). The source is
    /// integrated in parts that are shorter than that.
    fn fastest_rate(&self) -> f64 {
        0.0
    }
}

/// A transported field with its loop, so that choosing it at run time costs one call for many cells.
pub trait TransportedLoop {
    /// See [`TransportedField::variable`].
    fn variable(&self) -> Variable;
    /// See [`TransportedField::initial`].
    fn initial(&self, position: [f64; 3]) -> f64;
    /// Lets the source act on `values` for `duration` from the time of `parcels`, by the midpoint rule. None falls
    /// below `floor`.
    fn evolve(&self, parcels: &Parcels, duration: f64, floor: f64, values: &mut [Scalar]);
}

/// The most by which a source responds in one part, and the most parts.
const LONGEST_PART: f64 = 0.25;
const MOST_PARTS: f64 = 1e4;

impl<T: TransportedField> TransportedLoop for T {
    fn variable(&self) -> Variable {
        TransportedField::variable(self)
    }

    fn initial(&self, position: [f64; 3]) -> f64 {
        TransportedField::initial(self, position)
    }

    fn evolve(&self, parcels: &Parcels, duration: f64, floor: f64, values: &mut [Scalar]) {
        let parts = (duration * self.fastest_rate() / LONGEST_PART).ceil().clamp(1.0, MOST_PARTS);
        let part = duration / parts;
        vectorised(
            [values],
            #[inline(always)]
            |[values]| {
                let parcels = parcels.within(0..values.len());
                for done in 0..parts as u32 {
                    let time = parcels.time + f64::from(done) * part;
                    for i in 0..values.len() {
                        let (parcel, value) = (Parcel { time, ..parcels.at(i) }, widen(values[i]));
                        let middle = value + self.source(value, &parcel) * (part / 2.0);
                        let end = value + self.source(middle, &Parcel { time: time + part / 2.0, ..parcel }) * part;
                        // Not `max`, which would hide a NaN.
                        values[i] = if end < floor { floor } else { end } as Scalar;
                    }
                }
            },
        );
    }
}
