//! The fields that a kind of file holds: those of the solver that the case names, and the wind's speed.

use gea_case::FieldNames;
use gea_input::{Result, unknown_name};
use gea_mesh::{Description, Fields, Mesh};

/// The horizontal speed. It is written only where it is asked for, and a tracer of that name hides it.
pub const WIND_SPEED: &str = "wind_speed";

#[derive(Clone)]
pub struct Selection(Vec<Description>);

impl Selection {
    /// Without `names`, all the solver's fields.
    pub fn new(names: Option<&FieldNames>, solver: &dyn Fields) -> Result<Self> {
        let all = Self(solver.descriptions().to_vec());
        let Some(names) = names else { return Ok(all) };
        let Self(mut known) = all.with_wind_speed();
        let valid = Vec::from_iter(known.iter().map(|field| field.name.as_str()));
        if let Some(unknown) = names.value.iter().find(|name| !valid.contains(&name.as_str())) {
            return Err(names.error(unknown_name("field", unknown, &valid)));
        }
        known.retain(|field| names.value.contains(&field.name));
        Ok(Self(known))
    }

    pub fn with_wind_speed(mut self) -> Self {
        if self.0.iter().all(|field| field.name != WIND_SPEED) {
            let (name, long_name) = (WIND_SPEED.to_owned(), "horizontal wind speed".to_owned());
            self.0.push(Description { standard_name: Some(name.clone()), name, units: "m s-1".into(), long_name });
        }
        self
    }

    pub fn descriptions(&self) -> &[Description] {
        &self.0
    }

    /// These fields of the solver's present state.
    pub fn of<'a>(&'a self, solver: &'a dyn Fields) -> impl Fields + 'a {
        Selected { solver, descriptions: &self.0 }
    }
}

struct Selected<'a> {
    solver: &'a dyn Fields,
    descriptions: &'a [Description],
}

impl Fields for Selected<'_> {
    fn mesh(&self) -> &Mesh {
        self.solver.mesh()
    }

    fn descriptions(&self) -> &[Description] {
        self.descriptions
    }

    fn values(&self, name: &str) -> Option<Vec<f64>> {
        own_or_derived(name, |name| self.solver.values(name))
    }

    fn values_at(&self, name: &str, cells: &[usize]) -> Option<Vec<f64>> {
        own_or_derived(name, |name| self.solver.values_at(name, cells))
    }
}

fn own_or_derived(name: &str, own: impl Fn(&str) -> Option<Vec<f64>>) -> Option<Vec<f64>> {
    let speed = || {
        let u = own("u")?;
        let v = own("v").unwrap_or_else(|| vec![0.0; u.len()]);
        Some(u.iter().zip(v).map(|(u, v)| (u * u + v * v).sqrt()).collect())
    };
    own(name).or_else(|| (name == WIND_SPEED).then(speed)?)
}
