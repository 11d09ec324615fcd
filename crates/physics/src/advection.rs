//! Advection schemes: how a value on a face follows from the cells in line with it.

use gea_simd::{Scalar, vectorised, widen};

/// Five cell values along the flow. The face lies between `upwind` and `downwind`.
///
/// On a generated mesh they are cells of one mesh line. On an unstructured mesh the outer three are made from
/// the gradients in the inner two, which limits a scheme to third order there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stencil {
    /// Two cells before `upwind`.
    pub farthest_upwind: f64,
    /// The cell before `upwind`.
    pub far_upwind: f64,
    /// The cell that the flow leaves.
    pub upwind: f64,
    /// The cell that the flow enters.
    pub downwind: f64,
    /// The cell after `downwind`.
    pub far_downwind: f64,
}

/// An advection scheme. Register it with [`Registry::advection`](crate::Registry::advection).
pub trait Advection: 'static {
    /// The value on the face. Mark it `#[inline(always)]`, and the loop around it is vectorised.
    fn face_value(&self, cells: Stencil) -> f64;

    /// Whether the value always lies between `upwind` and `downwind`, and no farther from `upwind`
    /// than `far_upwind` is. Such a scheme is kept bounded on unstructured meshes too.
    fn is_bounded(&self) -> bool {
        false
    }

    /// [`Self::face_value`] in the precision of the fields, for the five cells along the flow.
    #[doc(hidden)]
    #[inline(always)]
    fn stored_face_value(&self, [a, b, c, d, e]: [Scalar; 5]) -> Scalar {
        let (farthest_upwind, far_upwind, upwind) = (widen(a), widen(b), widen(c));
        self.face_value(Stencil { farthest_upwind, far_upwind, upwind, downwind: widen(d), far_downwind: widen(e) })
            as Scalar
    }
}

/// Writes both face values of a scheme from one formula of the five cells along the flow.
macro_rules! formula {
    (|$cells:pat_param| $value:expr) => {
        #[inline(always)]
        fn face_value(&self, cells: Stencil) -> f64 {
            let $cells = [cells.farthest_upwind, cells.far_upwind, cells.upwind, cells.downwind, cells.far_downwind];
            $value
        }

        #[inline(always)]
        fn stored_face_value(&self, $cells: [Scalar; 5]) -> Scalar {
            $value
        }
    };
}

/// The mean of the two cells: second order, with no dissipation.
pub struct Linear;

impl Advection for Linear {
    formula!(|[_, _, upwind, downwind, _]| 0.5 * (upwind + downwind));
}

/// The paper's scheme: cubic Hermite interpolation from the two values and their central gradients,
/// (φ_P + φ_N)/2 + (h/8)(∂φ_P - ∂φ_N). It has no dissipation.
pub struct Cubic;

impl Advection for Cubic {
    formula!(|[_, behind, upwind, downwind, beyond]| (9.0 * (upwind + downwind) - (behind + beyond)) * (1.0 / 16.0));
}

/// Third order, upwind-biased (Wicker and Skamarock 2002).
pub struct Upwind3;

impl Advection for Upwind3 {
    formula!(|[_, behind, upwind, downwind, _]| upwind + ((upwind - behind) + 2.0 * (downwind - upwind)) * (1.0 / 6.0));
}

/// Fifth order, upwind-biased (Wicker and Skamarock 2002): (2a - 13b + 47c + 27d - 3e)/60. It is summed in differences
/// from the upwind cell c, so that a uniform field is kept to the last bit.
pub struct Upwind5;

impl Advection for Upwind5 {
    formula!(|[a, b, c, d, e]| {
        let outer = (a - c).mul_add(2.0 / 60.0, (e - c) * (-3.0 / 60.0));
        c + (d - c).mul_add(27.0 / 60.0, (b - c).mul_add(-13.0 / 60.0, outer))
    });
}

/// [`Upwind3`], limited so that it makes no new extremum (Koren 1993).
pub struct Bounded;

impl Advection for Bounded {
    formula!(|[_, far_upwind, upwind, downwind, _]| {
        let (behind, ahead) = (upwind - far_upwind, downwind - upwind);
        let third_order = (behind + 2.0 * ahead) * (1.0 / 6.0);
        upwind + (max(min(min(behind, ahead), third_order), 0.0) + min(max(max(behind, ahead), third_order), 0.0))
    });

    fn is_bounded(&self) -> bool {
        true
    }
}

/// One instruction, unlike the standard library's, which must pass over NaN.
#[inline(always)]
fn max<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

#[inline(always)]
fn min<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// The one nearer to zero, or zero if their signs differ: the median of the two and zero.
#[inline(always)]
fn minmod(a: Scalar, b: Scalar) -> Scalar {
    max(min(a, b), min(max(a, b), 0.0))
}

/// Consecutive faces of a generated mesh.
#[derive(Clone, Copy, Default)]
pub struct Faces {
    /// The places of the six cells in line with the first face, which lies between the third and fourth.
    pub line: [u32; 6],
    /// Its place among the fluxes.
    pub face: u32,
    /// Its place among the results.
    pub slot: u32,
    /// How many there are.
    pub len: u32,
}

/// Brings each of the `results` of a scheme between its two cells, and no farther from the upwind one than the cell
/// behind that is. Where the curvature hardly changes, there is room for a smooth extreme (Suresh and Huynh 1997).
pub fn make_monotone(faces: Faces, field: &[Scalar], flux: &[Scalar], results: &mut [Scalar]) {
    vectorised(
        [results],
        #[inline(always)]
        move |[results]| {
            let (len, [_, a, b, c, d, _]) = (faces.len as usize, faces.line);
            let cells = |start: u32| &field[start as usize..][..len];
            let (a, b, c, d) = (cells(a), cells(b), cells(c), cells(d));
            let (flux, results) = (&flux[faces.face as usize..][..len], &mut results[faces.slot as usize..][..len]);
            for i in 0..len {
                results[i] = monotone([a[i], b[i], c[i], d[i]], flux[i], results[i]);
            }
        },
    );
}

#[inline(always)]
fn monotone([a, b, c, d]: [Scalar; 4], flux: Scalar, value: Scalar) -> Scalar {
    let (behind, jump, ahead) = (b - a, c - b, d - c);
    let (near, far) = (jump - behind, ahead - jump);
    let room = minmod(minmod(near, far), minmod(4.0 * near - far, 4.0 * far - near)).abs() * 0.5;
    let (upwind, most) = if flux >= 0.0 { (b, minmod(jump, behind)) } else { (c, -minmod(jump, ahead)) };
    upwind + min(max(value - upwind, min(most, 0.0) - room), max(most, 0.0) + room)
}

/// A scheme with its loop, so that choosing it at run time costs one call for many faces.
pub trait AdvectionLoop {
    /// The value on one face, given the six cells in line and the flux from the third to the fourth.
    fn one(&self, line: [f64; 6], flux: f64) -> f64;

    /// The values on many faces.
    fn fill(&self, stretches: &[Faces], field: &[Scalar], flux: &[Scalar], results: &mut [Scalar]);

    /// See [`Advection::is_bounded`].
    fn is_bounded(&self) -> bool;
}

impl<A: Advection> AdvectionLoop for A {
    #[inline(always)]
    fn one(&self, [a, b, c, d, e, f]: [f64; 6], flux: f64) -> f64 {
        let along = |forward, backward| if flux >= 0.0 { forward } else { backward };
        self.face_value(Stencil {
            farthest_upwind: along(a, f),
            far_upwind: along(b, e),
            upwind: along(c, d),
            downwind: along(d, c),
            far_downwind: along(e, b),
        })
    }

    fn fill(&self, stretches: &[Faces], field: &[Scalar], flux: &[Scalar], results: &mut [Scalar]) {
        vectorised(
            [results],
            #[inline(always)]
            move |[results]| {
                for &Faces { line: [a, b, c, d, e, f], face, slot, len } in stretches {
                    let len = len as usize;
                    let cells = |start: u32| &field[start as usize..][..len];
                    let (a, b, c, d, e, f) = (cells(a), cells(b), cells(c), cells(d), cells(e), cells(f));
                    let (flux, results) = (&flux[face as usize..][..len], &mut results[slot as usize..][..len]);
                    for i in 0..len {
                        let (is_forward, [a, b, c, d, e, f]) = (flux[i] >= 0.0, [a[i], b[i], c[i], d[i], e[i], f[i]]);
                        let along = |forward, backward| if is_forward { forward } else { backward };
                        results[i] =
                            self.stored_face_value([along(a, f), along(b, e), along(c, d), along(d, c), along(e, b)]);
                    }
                }
            },
        );
    }

    fn is_bounded(&self) -> bool {
        Advection::is_bounded(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bounded_scheme_is_third_order_on_a_slope_and_upwind_at_a_peak() {
        let stencil = |far_upwind, upwind, downwind| Stencil {
            farthest_upwind: 0.0,
            far_upwind,
            upwind,
            downwind,
            far_downwind: 0.0,
        };
        for sign in [1.0, -1.0] {
            let slope = stencil(sign, 2.0 * sign, 3.5 * sign);
            assert_eq!(Bounded.face_value(slope), Upwind3.face_value(slope));
            assert_eq!(Bounded.face_value(stencil(0.0, sign, 0.5 * sign)), sign);
            assert_eq!(Bounded.face_value(stencil(0.0, 0.125 * sign, 8.0 * sign)), 0.25 * sign);
            assert_eq!(Bounded.face_value(stencil(0.0, 8.0 * sign, 8.125 * sign)), 8.125 * sign);
        }
    }
}
