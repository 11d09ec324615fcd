//! χ = 1/θ: its values on the faces, and its lifting.
//!
//! The whole of χ is interpolated, so a profile gives the same flow whether the background or a perturbation holds it.

use std::slice::from_ref;

use gea_mesh::part::Run;
use gea_mesh::{CellTable, FaceField, FaceTable, Field, Halo};
use gea_simd::Real;

use crate::fv::{Cell, Cursor, Interpolator, Side, Streams, Sweep, each_cell, each_side};
use crate::scheme::Model;
use crate::scheme::fluid::Fluid;

pub struct Theta<const D: usize> {
    /// χ at time n, with its ghosts.
    pub field: Field,
    /// What qⁿ would add to χ in a step, by moving the air up its own stratification.
    pub lift: Field,
    interpolator: Interpolator<D>,
    /// ∂χ/∂z; where the layers are not level.
    slope: Field,
    /// There too, what the scheme misses of a stratification on each face, for a flux along its area vector and
    /// against it. Over terrain it is a height, which the local slope multiplies. On an unstructured mesh it is the
    /// error in the background's χ. Without it, a level wind over rippled ground would seem to lift the air.
    defect: [FaceField; 2],
    /// What puts the background's χ on a face h²/4H higher, with H the scale height of density. A cell is then lifted
    /// by the mean w of its faces, as they feel its weight. Otherwise short waves would gain energy as they rise.
    lean: FaceTable,
    /// One over the distance between the cells on the two sides of a face.
    inverse_distance: FaceTable,
    /// Half of a cell's least width.
    reach: CellTable,
}

impl<const D: usize> Theta<D> {
    /// Collective.
    pub fn new<V: Real>(fluid: &Fluid<V, D>, model: &Model, is_limited: bool) -> Self {
        let (grid, background) = (&fluid.grid, &model.background);
        let is_level = grid.structured && !grid.skewed;
        let theta = Self {
            field: grid.field(),
            lift: grid.field(),
            interpolator: Interpolator::new(grid, model.advection.clone(), 1).monotone_upward(is_limited),
            slope: grid.field_if(!is_level),
            defect: [0, 1].map(|_| if is_level { FaceField::empty() } else { grid.face_field() }),
            lean: grid.face_table(|side| {
                let (z, rise) = (side.get(&grid.face.height), side.get(&grid.face.rise));
                let change = |from: f64| background.theta(from + rise).recip() - background.theta(from).recip();
                let change = change(z - rise).minmod(change(z));
                change * background.thinning(z, rise) / 4.0
            }),
            inverse_distance: grid.face_table(|side| side.delta().dot(side.delta()).sqrt().recip()),
            reach: grid.cell.inverse_width.map(|inverse| 0.5 / inverse),
        };
        if !is_level {
            theta.measure_defects(fluid);
        }
        theta.refresh(fluid);
        theta
    }

    /// Derives [`Self::field`] from the flow. Collective.
    pub fn refresh<V: Real>(&self, fluid: &Fluid<V, D>) {
        each_cell!(fluid.grid, Streams::default(), Sweep::sharing(Halo::Wide, [from_ref(&self.field)]), |cell| {
            cell.set(&self.field, fluid.reference.inverse_theta_of(cell, fluid.air(cell)));
        });
        fluid.mirror_inverse_theta(&self.field);
    }

    fn measure_defects<V: Real>(&self, fluid: &Fluid<V, D>) {
        let (grid, reference, profile) = (&fluid.grid, &fluid.reference, fluid.grid.field());
        for cell in Cell::<f64, D>::all(grid) {
            cell.set(&profile, if grid.structured { cell.height() } else { cell.get(&reference.inverse_theta) });
        }
        grid.share(Halo::Wide, [from_ref(&profile)]);
        fluid.boundaries.mirror(Halo::Wide, |ghost| ghost.scalar(&profile));
        for (defect, direction) in self.defect.iter().zip([1.0, -1.0]) {
            let flux = defect.map(|_| direction);
            let face_values = self.face_values(&profile, &flux);
            for run in &grid.runs {
                face_values(run);
                let cells = (0..run.len as usize).map(|step| Cell::<f64, D>::new(grid, run, step));
                for side in cells.flat_map(Cell::sides).filter(|side| !side.is_in_column() && side.is_inner()) {
                    let height = side.get(&grid.face.height);
                    let enthalpy = side.get(&reference.face_static_energy) - reference.gas.gravity * height;
                    let exact = if grid.structured { height } else { side.get(&reference.face_enthalpy) / enthalpy };
                    side.set(defect, exact - side.get(&self.interpolator.values[0]));
                }
            }
        }
    }

    /// What [`Self::find_lift`] writes that other ranks need.
    pub fn shared_slope(&self) -> &[Field] {
        if self.slope.is_used() { from_ref(&self.slope) } else { &[] }
    }

    /// Stores and returns [`Self::lift`], for a cell whose Δt / (ρ̄θ̄V) is `response`.
    ///
    /// It is there for the sake of small waves, so the displacement counts only as far as the cell's edge.
    /// The stages see to the rest, as to any advection.
    #[inline(always)]
    pub fn find_lift<V: Real>(&self, cell: Cell<V, D>, flux: &FaceField, response: V) -> V {
        let mut moment = V::zero();
        each_side!(cell, |side| {
            if side.rise().is_some() {
                moment += side.outward(flux) * (side.get(&cell.mesh.face.height) - cell.height());
            }
        });
        let slope = if cell.is_structured() {
            let [bottom, top] = cell.column_sides();
            let below = bottom.jump(&self.field) * bottom.get(&self.inverse_distance);
            (top.jump(&self.field) * top.get(&self.inverse_distance)).minmod(-below)
        } else {
            cell.gradient(&self.field).up()
        };
        if !cell.is_level() {
            cell.set(&self.slope, slope);
        }
        let lift = -(slope * (moment * response).within(cell.get(&self.reach)));
        cell.set(&self.lift, lift);
        lift
    }

    /// What a sweep must do before each run, for its kernel to find `field` [on the faces](Self::on_face). Collective.
    pub fn face_values<'a>(&'a self, field: &'a Field, flux: &'a FaceField) -> impl Fn(&Run) + 'a {
        self.interpolator.prepare(from_ref(field));
        move |run| self.interpolator.fill(run, from_ref(field), flux)
    }

    #[inline(always)]
    pub fn on_face<V: Real>(&self, side: Side<V, D>, flux: &FaceField) -> V {
        let mut value = side.get(&self.interpolator.values[0]);
        if side.rise().is_some() {
            value += side.get(&self.lean);
        }
        if side.cell.is_level() || side.is_in_column() {
            return value;
        }
        let defect = (-side.get(flux)).if_positive(side.get(&self.defect[1]), side.get(&self.defect[0]));
        if side.cell.is_structured() { value + defect * side.mean(&self.slope) } else { value + defect }
    }

    /// `field` on a face, for a small `outflow` of either sign. It lies between the two cells' values, and makes
    /// no new extreme. On mesh lines it is Koren's scheme.
    #[inline(always)]
    pub fn bounded_on_face<V: Real>(&self, side: Side<V, D>, field: &Field, outflow: V) -> V {
        let (here, across) = (side.cell.get(field), side.across(field));
        let (upwind, ahead) = (outflow.if_positive(here, across), outflow.if_positive(across - here, here - across));
        if side.cell.is_structured() {
            let behind = upwind - outflow.if_positive(side.opposite().across(field), side.beyond(field));
            return upwind + behind.minmod(ahead).minmod((behind + ahead + ahead) * (1.0 / 6.0));
        }
        let above = side.get(&side.cell.mesh.face.height) - side.cell.height();
        let from_across = side.across(&self.slope) * (above - side.rise().unwrap_or(V::zero()));
        upwind + outflow.if_positive(side.cell.get(&self.slope) * above, from_across).minmod(ahead)
    }
}
