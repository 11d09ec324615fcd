//! The closures, advection schemes and forcings that a case can name.

use std::rc::Rc;

use gea_input::{Choice, Given, Parameters, Result, unknown_name};

use super::closure::{Closure, ClosureLoop, Constant, Inviscid, KEquation, Smagorinsky};
use super::forcing::{Coriolis, Extent, Forcing, ForcingLoop, Sponge};
use crate::fv::advection::{Advection, AdvectionLoop, Bounded, Cubic, Linear, Upwind3, Upwind5};

type MakeClosure = Box<dyn Fn(&Parameters) -> Result<Rc<dyn ClosureLoop>>>;
type MakeForcing = Box<dyn Fn(&Parameters, &Extent) -> Result<Rc<dyn ForcingLoop>>>;

/// The closures, advection schemes and forcings that a case can name.
///
/// The default holds those of gea-mpi. Add your own, and pass the result to `gea_mpi::main`.
/// Names match in any letter case, with `_` and `-` alike. A name given twice means the later entry.
pub struct Registry {
    closures: Entries<MakeClosure>,
    advection: Entries<Rc<dyn AdvectionLoop>>,
    forcings: Entries<MakeForcing>,
}

impl Default for Registry {
    fn default() -> Self {
        Self { closures: Entries(Vec::new()), advection: Entries(Vec::new()), forcings: Entries(Vec::new()) }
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
        self.forcings.add(name, Box::new(move |parameters, extent| Ok(Rc::new(make(parameters, extent)?))));
        self
    }

    pub(crate) fn make_closure(&self, choice: &Choice) -> Result<Rc<dyn ClosureLoop>> {
        let closure = self.closures.chosen("turbulence model", &choice.name)?(&choice.parameters)?;
        choice.parameters.finish(&format!("the {} model", choice.name.value)).map(|()| closure)
    }

    pub(crate) fn make_forcing(&self, choice: &Choice, extent: &Extent) -> Result<Rc<dyn ForcingLoop>> {
        let forcing = self.forcings.chosen("forcing", &choice.name)?(&choice.parameters, extent)?;
        choice.parameters.finish(&format!("the {} forcing", choice.name.value)).map(|()| forcing)
    }

    pub(crate) fn make_advection(&self, name: Option<&Given<String>>, default: &str) -> Result<Rc<dyn AdvectionLoop>> {
        match name {
            Some(name) => self.advection.chosen("advection scheme", name).cloned(),
            None => Ok(self.advection.find(default).expect("the defaults are always registered").clone()),
        }
    }
}

struct Entries<T>(Vec<(String, T)>);

impl<T> Entries<T> {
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
