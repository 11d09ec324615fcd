//! Advection schemes: how a value on a face follows from the cells in line with it.

use gea_simd::{Real, Scalar, vectorised, widen};

/// Five cell values along the flow. The face lies between `upwind` and `downwind`.
///
/// On a generated mesh they are cells of one mesh line. On a Gmsh mesh the outer three are made from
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
    /// than `far_upwind` is. Such a scheme is kept bounded on Gmsh meshes too.
    fn is_bounded(&self) -> bool {
        false
    }
}

/// The mean of the two cells: second order, with no dissipation.
pub struct Linear;

impl Advection for Linear {
    #[inline(always)]
    fn face_value(&self, cells: Stencil) -> f64 {
        0.5 * (cells.upwind + cells.downwind)
    }
}

/// The paper's scheme: cubic Hermite interpolation from the two values and their central gradients,
/// (φ_P + φ_N)/2 + (h/8)(∂φ_P - ∂φ_N). It has no dissipation.
pub struct Cubic;

impl Advection for Cubic {
    #[inline(always)]
    fn face_value(&self, cells: Stencil) -> f64 {
        (9.0 * (cells.upwind + cells.downwind) - (cells.far_upwind + cells.far_downwind)) * (1.0 / 16.0)
    }
}

/// Third order, upwind-biased (Wicker and Skamarock 2002).
pub struct Upwind3;

impl Advection for Upwind3 {
    #[inline(always)]
    fn face_value(&self, Stencil { far_upwind, upwind, downwind, .. }: Stencil) -> f64 {
        upwind + ((upwind - far_upwind) + 2.0 * (downwind - upwind)) * (1.0 / 6.0)
    }
}

/// Fifth order, upwind-biased (Wicker and Skamarock 2002).
pub struct Upwind5;

impl Advection for Upwind5 {
    #[inline(always)]
    fn face_value(&self, Stencil { farthest_upwind, far_upwind, upwind, downwind, far_downwind }: Stencil) -> f64 {
        (2.0 * farthest_upwind - 13.0 * far_upwind + 47.0 * upwind + 27.0 * downwind - 3.0 * far_downwind)
            * (1.0 / 60.0)
    }
}

/// [`Upwind3`], limited so that it makes no new extremum (Koren 1993).
pub struct Bounded;

impl Advection for Bounded {
    #[inline(always)]
    fn face_value(&self, Stencil { far_upwind, upwind, downwind, .. }: Stencil) -> f64 {
        let (behind, ahead) = (upwind - far_upwind, downwind - upwind);
        let third_order = (behind + 2.0 * ahead) * (1.0 / 6.0);
        let rise = behind.min(ahead).min(third_order).max(0.0);
        let fall = behind.max(ahead).max(third_order).min(0.0);
        upwind + (rise + fall)
    }

    fn is_bounded(&self) -> bool {
        true
    }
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
                let line = [widen(a[i]), widen(b[i]), widen(c[i]), widen(d[i])];
                results[i] = monotone(line, widen(flux[i]), widen(results[i])) as Scalar;
            }
        },
    );
}

#[inline(always)]
fn monotone([a, b, c, d]: [f64; 4], flux: f64, value: f64) -> f64 {
    let (near, far) = ((c - b) - (b - a), (d - c) - (c - b));
    let room = Real::abs(near.minmod(far).minmod((4.0 * near - far).minmod(4.0 * far - near))) * 0.5;
    let along = |forward, backward| if flux >= 0.0 { forward } else { backward };
    let (upwind, most) = (along(b, c), along(c - b, b - c).minmod(along(b - a, c - d)));
    upwind + Real::min(Real::max(value - upwind, Real::min(most, 0.0) - room), Real::max(most, 0.0) + room)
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
                        let line = [widen(a[i]), widen(b[i]), widen(c[i]), widen(d[i]), widen(e[i]), widen(f[i])];
                        results[i] = self.one(line, widen(flux[i])) as Scalar;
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
