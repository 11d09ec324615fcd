//! The closures, advection schemes, microphysics, forcings and transported fields that a case can name.

use std::rc::Rc;

use gea_input::{Choice, Given, Parameters, Result, unknown_name};

use crate::advection::{Advection, AdvectionLoop, Bounded, Cubic, Linear, Upwind3, Upwind5};
use crate::closure::{Closure, ClosureLoop, Constant, Inviscid, KEquation, Smagorinsky};
use crate::forcing::{AnyForcing, Coriolis, Extent, Forcing, LargeScale, PressureGradient, Sponge};
use crate::microphysics::{Kessler, Microphysics, MicrophysicsLoop, Saturation};
use crate::transported::{TransportedField, TransportedLoop};

type MakeField = Box<dyn Fn(&Parameters, &Extent) -> Result<Rc<dyn TransportedLoop>>>;
type MakeClosure = Box<dyn Fn(&Parameters) -> Result<Rc<dyn ClosureLoop>>>;
type MakeForcing = Box<dyn Fn(&Parameters, &Extent) -> Result<AnyForcing>>;
type MakeMicrophysics = Box<dyn Fn(&Parameters) -> Result<Rc<dyn MicrophysicsLoop>>>;

/// The closures, advection schemes, microphysics, forcings and transported fields that a case can name.
///
/// The default holds those of gea-mpi. Add your own, and pass the result to `gea_mpi::main`.
/// Names match in any letter case, with `_` and `-` alike. A name given twice means the later entry.
pub struct Registry {
    closures: Entries<MakeClosure>,
    advection: Entries<Rc<dyn AdvectionLoop>>,
    forcings: Entries<MakeForcing>,
    fields: Entries<MakeField>,
    microphysics: Entries<MakeMicrophysics>,
}

impl Default for Registry {
    fn default() -> Self {
        Self {
            closures: Entries::new(),
            advection: Entries::new(),
            forcings: Entries::new(),
            fields: Entries::new(),
            microphysics: Entries::new(),
        }
        .closure("none", |_| Ok(Inviscid))
        .closure("constant", Constant::new)
        .closure("smagorinsky", Smagorinsky::new)
        .closure("k-equation", KEquation::new)
        .advection("linear", Linear)
        .advection("cubic", Cubic)
        .advection("upwind3", Upwind3)
        .advection("upwind5", Upwind5)
        .advection("bounded", Bounded)
        .forcing("coriolis", Coriolis::new)
        .forcing("sponge", Sponge::new)
        .forcing("pressure-gradient", PressureGradient::new)
        .large_scale("subsidence", LargeScale::subsidence)
        .large_scale("tendency", LargeScale::tendency)
        .large_scale("nudging", LargeScale::nudging)
        .microphysics("saturation", |_| Ok(Saturation))
        .microphysics("kessler", Kessler::new)
    }
}

impl Registry {
    /// Adds `turbulence.model = "name"`. `make` reads the other keys of `[turbulence]`.
    #[must_use]
    pub fn closure<C: Closure>(mut self, name: &str, make: impl Fn(&Parameters) -> Result<C> + 'static) -> Self {
        self.closures.add(name, Box::new(move |parameters| Ok(Rc::new(make(parameters)?))));
        self
    }

    /// Adds a choice for `numerics.advection` and `numerics.scalar_advection`.
    #[must_use]
    pub fn advection(mut self, name: &str, scheme: impl Advection) -> Self {
        self.advection.add(name, Rc::new(scheme));
        self
    }

    /// Adds the table `[forcing.name]`, whose keys `make` reads.
    #[must_use]
    pub fn forcing<F: Forcing>(
        mut self,
        name: &str,
        make: impl Fn(&Parameters, &Extent) -> Result<F> + 'static,
    ) -> Self {
        self.forcings.add(name, Box::new(move |keys, extent| Ok(AnyForcing::Local(Rc::new(make(keys, extent)?)))));
        self
    }

    fn large_scale(mut self, name: &str, make: fn(&Parameters) -> Result<LargeScale>) -> Self {
        self.forcings.add(name, Box::new(move |keys, _| make(keys).map(AnyForcing::LargeScale)));
        self
    }

    /// Adds `moisture.model = "name"`. `make` reads the other keys of `[moisture]`.
    #[must_use]
    pub fn microphysics<M: Microphysics>(
        mut self,
        name: &str,
        make: impl Fn(&Parameters) -> Result<M> + 'static,
    ) -> Self {
        self.microphysics.add(name, Box::new(move |parameters| Ok(Rc::new(make(parameters)?))));
        self
    }

    /// Adds the table `[fields.name]`, whose keys `make` reads.
    #[must_use]
    pub fn field<T: TransportedField>(
        mut self,
        name: &str,
        make: impl Fn(&Parameters, &Extent) -> Result<T> + 'static,
    ) -> Self {
        self.fields.add(name, Box::new(move |parameters, extent| Ok(Rc::new(make(parameters, extent)?))));
        self
    }
}

/// Makes what a case has chosen from a [`Registry`].
#[derive(Clone, Copy)]
pub struct Factory<'a>(pub &'a Registry);

impl Factory<'_> {
    pub fn closure(self, choice: &Choice) -> Result<Rc<dyn ClosureLoop>> {
        let closure = self.0.closures.chosen("turbulence model", &choice.name)?(&choice.parameters)?;
        choice.parameters.finish(&format!("the {} model", choice.name.value)).map(|()| closure)
    }

    pub fn microphysics(self, choice: &Choice) -> Result<Rc<dyn MicrophysicsLoop>> {
        let scheme = self.0.microphysics.chosen("moisture model", &choice.name)?(&choice.parameters)?;
        choice.parameters.finish(&format!("the {} model", choice.name.value)).map(|()| scheme)
    }

    pub fn forcing(self, choice: &Choice, extent: &Extent) -> Result<AnyForcing> {
        let forcing = self.0.forcings.chosen("forcing", &choice.name)?(&choice.parameters, extent)?;
        choice.parameters.finish(&format!("the {} forcing", choice.name.value)).map(|()| forcing)
    }

    pub fn field(self, choice: &Choice, extent: &Extent) -> Result<Rc<dyn TransportedLoop>> {
        let field = self.0.fields.chosen("field", &choice.name)?(&choice.parameters, extent)?;
        choice.parameters.finish(&format!("the field {}", choice.name.value)).map(|()| field)
    }

    pub fn advection(self, name: Option<&Given<String>>, default: &str) -> Result<Rc<dyn AdvectionLoop>> {
        match name {
            Some(name) => self.0.advection.chosen("advection scheme", name).cloned(),
            None => Ok(self.0.advection.find(default).expect("the defaults are always registered").clone()),
        }
    }
}

struct Entries<T>(Vec<(String, T)>);

impl<T> Entries<T> {
    fn new() -> Self {
        Self(Vec::new())
    }

    fn add(&mut self, name: &str, entry: T) {
        let name = name.to_lowercase().replace('_', "-");
        self.0.retain(|(old, _)| *old != name);
        self.0.push((name, entry));
    }

    fn find(&self, name: &str) -> Option<&T> {
        self.0.iter().find(|entry| entry.0 == name).map(|entry| &entry.1)
    }

    fn chosen(&self, what: &str, name: &Given<String>) -> Result<&T> {
        let names: Vec<&str> = self.0.iter().map(|entry| entry.0.as_str()).collect();
        self.find(&name.value).ok_or_else(|| name.error(unknown_name(what, &name.value, &names)))
    }
}
