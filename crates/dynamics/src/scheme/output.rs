//! The fields that a user sees.

use gea_mesh::{Description, Mesh};
use gea_simd::{Real, Vector};

use super::fluid::Fluid;
use crate::fv::{Cell, Cursor};

#[derive(Clone, Copy, Debug)]
pub enum Output {
    Velocity(usize),
    Pressure,
    Density,
    Theta,
    ThetaPerturbation,
    Viscosity,
    Scalar(usize),
}

/// Every output, given the names of the scalars and whether the first is the closure's.
pub fn catalogue<'a, const D: usize>(
    scalars: impl Iterator<Item = &'a str>,
    has_k: bool,
) -> (Vec<Output>, Vec<Description>) {
    let velocity = (0..D).map(|i| {
        let (name, description) = [("u", "velocity along x"), ("v", "velocity along y"), ("w", "vertical velocity")]
            [Vector::<f64, D>::axis(i)];
        (Output::Velocity(i), name, "m s-1", description)
    });
    let state = [
        (Output::Pressure, "p", "Pa", "pressure"),
        (Output::Density, "rho", "kg m-3", "density"),
        (Output::Theta, "theta", "K", "potential temperature"),
        (Output::ThetaPerturbation, "theta_perturbation", "K", "potential temperature perturbation"),
        (Output::Viscosity, "viscosity", "kg m-1 s-1", "dynamic viscosity"),
    ];
    let scalars = scalars.enumerate().map(|(index, name)| match index {
        0 if has_k => (Output::Scalar(0), name, "m2 s-2", "subgrid kinetic energy"),
        _ => (Output::Scalar(index), name, "1", "passive tracer"),
    });
    let all = velocity.chain(state).chain(scalars);
    all.map(|(output, name, units, description)| {
        (
            output,
            Description {
                name: name.to_owned(),
                units: units.into(),
                long_name: description.into(),
                standard_name: None,
            },
        )
    })
    .unzip()
}

impl Output {
    #[inline]
    pub fn at<V: Real, const D: usize>(self, fluid: &Fluid<V, D>, cell: Cell<f64, D>) -> f64 {
        let (flow, inverse_exner) = (&fluid.flow, || cell.get(&fluid.reference.inverse_exner));
        match self {
            Self::Velocity(component) => cell.get(&flow.state.motion.velocity()[component]),
            Self::Pressure => fluid.air(cell).background_pressure() + cell.get(&flow.pressure),
            Self::Density => fluid.air(cell).density(),
            Self::Theta => {
                fluid.air(cell).background_temperature * inverse_exner() + Self::ThetaPerturbation.at(fluid, cell)
            }
            Self::ThetaPerturbation => fluid.air(cell).theta_perturbation(inverse_exner()),
            Self::Viscosity => cell.get(&fluid.mixing.viscosity),
            Self::Scalar(index) => cell.get(&flow.scalars[index]),
        }
    }
}

/// The flux in a cell is the sum of what
/// leaves through each face, times the face's height above the centre, over the volume.
pub fn subgrid_fluxes<V: Real, const D: usize>(fluid: &Fluid<V, D>) -> [Vec<f64>; 3] {
    let (mesh, state): (&Mesh, _) = (&fluid.grid, &fluid.flow.state);
    let mut fluxes = [0, 1, 2].map(|_| vec![0.0; mesh.len()]);
    let mut add = |cell: Cell<f64, D>, face_height: f64, force: Vector<f64, D>, heat: f64| {
        let scale = (cell.height() - face_height) * cell.inverse_volume() / fluid.air(cell).density();
        let [u, v, _] = force.xyz();
        let theta = heat * cell.get(&fluid.reference.inverse_exner) / fluid.reference.gas.cp;
        fluxes.iter_mut().zip([u, v, theta]).for_each(|(flux, gain)| flux[cell.ordinal()] += gain * scale);
    };
    for cell in Cell::all(mesh).filter(|_| fluid.mixing.properties.viscous) {
        for side in cell.sides() {
            let gain = fluid.mixing.through(side, state);
            add(cell, side.get(&mesh.face.height), gain.force, gain.heat);
        }
    }
    for gain in fluid.sources.surface.gains(mesh, state, &fluid.reference) {
        add(gain.face.on(mesh).cell, gain.face.centre[2], gain.force, gain.heat);
    }
    fluxes
}
