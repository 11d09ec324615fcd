//! A small safe binding to PETSc, over `shim.c`.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::rc::Rc;

use gea_input::{Error, Result};
use gea_parallel::{Muster, World};

/// See `shim.c`, for these three.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Progress {
    pub iterations: c_int,
    /// Norms.
    pub right_side: f64,
    pub residual: f64,
}

#[repr(C)]
struct Callbacks {
    context: *mut c_void,
    apply: unsafe extern "C" fn(*mut c_void, c_int, *const f64, *mut f64),
    advance: unsafe extern "C" fn(*mut c_void, *mut Progress),
}

#[derive(Default)]
#[repr(C)]
struct Choices {
    own_iteration: c_int,
    needs_matrix: c_int,
    is_watched: c_int,
}

unsafe extern "C" {
    safe fn gea_petsc_error() -> *const c_char;
    safe fn gea_petsc_index_bits() -> c_int;
    safe fn gea_petsc_version(version: &mut [c_int; 3]) -> c_int;
    safe fn gea_petsc_reductions() -> f64;
    fn gea_petsc_start(argc: c_int, argv: *mut *mut c_char) -> c_int;
    fn gea_petsc_stop() -> c_int;
    fn gea_petsc_unused_options(each: unsafe extern "C" fn(*mut c_void, *const c_char), context: *mut c_void) -> c_int;
    fn gea_ksp_create(
        rows: i64,
        symmetric: c_int,
        prefers_own: c_int,
        tolerance: f64,
        solver: &mut *mut c_void,
        choices: &mut Choices,
    ) -> c_int;
    fn gea_ksp_set_matrix(
        solver: *mut c_void,
        rows: i64,
        starts: *const i64,
        columns: *const i64,
        values: *const f64,
    ) -> c_int;
    fn gea_ksp_solve(
        solver: *mut c_void,
        system: &Callbacks,
        b: *mut f64,
        x: *mut f64,
        has_guess: c_int,
        iterations: &mut c_int,
        failure: &mut *const c_char,
    ) -> c_int;
    fn gea_ksp_limit_tolerance(solver: *mut c_void, most: f64);
    fn gea_ksp_destroy(solver: *mut c_void) -> c_int;
}

/// The version of the PETSc library in use, and the width of its indices.
pub fn version() -> String {
    let mut version = [0; 3];
    if let Err(error) = checked(gea_petsc_version(&mut version), Error::Run) {
        return error.to_string();
    }
    format!("{}.{}.{} ({}-bit indices)", version[0], version[1], version[2], gea_petsc_index_bits())
}

/// The most unknowns that this PETSc can index.
pub fn most_unknowns() -> u64 {
    (1 << (gea_petsc_index_bits() - 1)) - 1
}

fn checked(code: c_int, kind: fn(String) -> Error) -> Result<()> {
    if code == 0 {
        return Ok(());
    }
    // SAFETY: the shim's buffer is static, and always ends in a null.
    let message = unsafe { CStr::from_ptr(gea_petsc_error()) };
    Err(kind(format!("PETSc error {code}: {}", message.to_string_lossy())))
}

/// A handle on PETSc, which is finalised when the last one is dropped, and before MPI is.
#[derive(Clone)]
pub struct Petsc(Rc<Session>);

struct Session {
    muster: Muster,
    world: World,
}

/// The outcome of a collective call, on every rank. One that fails alone may leave the others inside the call, and then
/// it ends the job.
fn agreed(muster: &Muster, world: &World, outcome: Result<()>) -> Result<()> {
    muster.meet(outcome.as_ref().err().map(|error| error as _));
    world.agree(outcome)
}

impl Petsc {
    /// Starts PETSc with its own command-line `options`. Collective; once in a process.
    pub fn start(world: &World, options: &[String]) -> Result<Self> {
        // Signals are ours to handle.
        let words = ["gea-mpi", "-no_signal_handler"].into_iter().chain(options.iter().map(String::as_str));
        let words = words.map(|word| CString::new(word).expect("an argument holds no null").into_raw());
        let argv = Vec::leak(words.chain([std::ptr::null_mut()]).collect());
        let muster = Muster::new(world);
        // SAFETY: MPI is running, and `argv` is a null-terminated list of strings that is never freed.
        let code = unsafe { gea_petsc_start(argv.len() as c_int - 1, argv.as_mut_ptr()) };
        world.insist_on_errors();
        agreed(&muster, world, checked(code, Error::Input))?;
        Ok(Self(Rc::new(Session { muster, world: world.clone() })))
    }

    /// See [`agreed`].
    fn agree(&self, code: c_int, kind: fn(String) -> Error) -> Result<()> {
        agreed(&self.0.muster, &self.0.world, checked(code, kind))
    }

    /// The options that nothing has read so far: likely misspellings, once a solve has been made.
    pub fn unused_options(&self) -> Vec<String> {
        unsafe extern "C" fn push(names: *mut c_void, name: *const c_char) {
            // SAFETY: `names` is the vector below, and PETSc passes a null-terminated name.
            let (names, name) = unsafe { (&mut *names.cast::<Vec<String>>(), CStr::from_ptr(name)) };
            names.push(format!("-{}", name.to_string_lossy()));
        }
        let mut names: Vec<String> = Vec::new();
        // SAFETY: PETSc is running, and `push` is called only during this call.
        let code = unsafe { gea_petsc_unused_options(push, (&raw mut names).cast()) };
        checked(code, Error::Run).map_or_else(|error| vec![error.to_string()], |()| names)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // SAFETY: every solver holds the session, so none is left.
        warn_of(unsafe { gea_petsc_stop() });
    }
}

fn warn_of(code: c_int) {
    if let Err(error) = checked(code, Error::Run) {
        tracing::warn!("{error}");
    }
}

/// A linear system on this rank's unknowns. Its methods are collective.
pub trait System {
    fn multiply(&mut self, x: &[f64], product: &mut [f64]);
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]);
    /// Takes our own iteration further.
    fn advance(&mut self) -> Progress;
    /// What that has made of x so far.
    fn copy_solution(&mut self, x: &mut [f64]);
}

/// This rank's rows of a sparse matrix, with columns numbered over all ranks.
#[derive(Default)]
pub struct Rows {
    ends: Vec<i64>,
    columns: Vec<i64>,
    values: Vec<f64>,
}

impl Rows {
    /// Adds a row of (column, value), summing the entries of one column.
    pub fn push(&mut self, entries: &mut [(i64, f64)]) {
        entries.sort_by_key(|entry| entry.0);
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            self.columns.push(same[0].0);
            self.values.push(same.iter().map(|entry| entry.1).sum());
        }
        self.ends.push(self.columns.len() as i64);
    }
}

/// The method that is used unless PETSc's options choose another.
#[derive(Clone, Copy)]
pub struct Method {
    /// Whether it is our own iteration, or else one of PETSc's.
    pub is_own: bool,
    pub is_symmetric: bool,
    pub tolerance: f64,
}

/// A KSP on a shell matrix, configured by PETSc's options.
pub struct Ksp {
    solver: *mut c_void,
    rows: usize,
    choices: Choices,
    /// The error that has left it unfit for another solve.
    breakage: Option<String>,
    /// The arrays of PETSc's vectors. They take no memory until they are written.
    pub b: Vec<f64>,
    pub x: Vec<f64>,
    petsc: Petsc,
}

impl Ksp {
    /// Collective.
    pub fn new(petsc: &Petsc, rows: usize, method: Method) -> Result<Self> {
        let (mut solver, mut choices) = (std::ptr::null_mut(), Choices::default());
        let (symmetric, own) = (method.is_symmetric.into(), method.is_own.into());
        // SAFETY: PETSc is running. The shim leaves a null or a solver that it can destroy.
        let code = unsafe { gea_ksp_create(rows as i64, symmetric, own, method.tolerance, &mut solver, &mut choices) };
        let (b, x) = (vec![0.0; rows], vec![0.0; rows]);
        let ksp = Self { solver, rows, choices, breakage: None, b, x, petsc: petsc.clone() };
        petsc.agree(code, Error::Input).map(|()| ksp)
    }

    /// Whether it drives [`System::advance`], and so has no use for its own vectors unless it [is watched](Self::is_watched).
    pub fn has_own_iteration(&self) -> bool {
        self.choices.own_iteration != 0
    }

    /// Whether the options ask to see its residuals or its vectors.
    pub fn is_watched(&self) -> bool {
        self.choices.is_watched != 0
    }

    /// Whether the options chose one of PETSc's preconditioners, which needs [`Self::set_matrix`].
    pub fn needs_matrix(&self) -> bool {
        self.choices.needs_matrix != 0
    }

    /// Collective.
    pub fn set_matrix(&mut self, rows: &Rows) -> Result<()> {
        assert_eq!(rows.ends.len(), self.rows);
        let starts: Vec<i64> = std::iter::once(0).chain(rows.ends.iter().copied()).collect();
        // SAFETY: `Rows::push` keeps the three arrays consistent, and the shim copies them.
        let code = unsafe {
            gea_ksp_set_matrix(
                self.solver,
                self.rows as i64,
                starts.as_ptr(),
                rows.columns.as_ptr(),
                rows.values.as_ptr(),
            )
        };
        self.petsc.agree(code, Error::Run)
    }

    /// Finds `self.x`, from what is there if it `has_guess`, and returns the iterations taken. Collective.
    pub fn solve(&mut self, system: &mut dyn System, has_guess: bool) -> Result<u32> {
        type Context<'a> = (&'a mut dyn System, usize);
        unsafe extern "C" fn apply(context: *mut c_void, task: c_int, from: *const f64, to: *mut f64) {
            // SAFETY: `context` is the pair below. The arrays have `rows` values, and the shim has checked that they
            // do not overlap. The system cannot reach them otherwise: they are PETSc's, or borrowed from `self`.
            let (system, from, to) = unsafe {
                let (system, rows) = &mut *context.cast::<Context>();
                (system, std::slice::from_raw_parts(from, *rows), std::slice::from_raw_parts_mut(to, *rows))
            };
            match task {
                0 => system.multiply(from, to),
                1 => system.precondition(from, to),
                _ => system.copy_solution(to),
            }
        }
        unsafe extern "C" fn advance(context: *mut c_void, progress: *mut Progress) {
            // SAFETY: `context` is the pair below, and the shim passes the address of a variable.
            unsafe { progress.write((*context.cast::<Context>()).0.advance()) }
        }
        if let Some(breakage) = &self.breakage {
            return Err(Error::Run(breakage.clone()));
        }
        let mut context: Context = (system, self.rows);
        let callbacks = Callbacks { context: (&raw mut context).cast(), apply, advance };
        let [b, x] = [&mut self.b, &mut self.x].map(|values| values[..self.rows].as_mut_ptr());
        let (mut iterations, mut failure, reductions) = (0, std::ptr::null(), gea_petsc_reductions());
        // SAFETY: both vectors have `rows` values. They and `context` are used only during this call.
        let code =
            unsafe { gea_ksp_solve(self.solver, &callbacks, b, x, has_guess.into(), &mut iterations, &mut failure) };
        let meter = self.petsc.0.world.meter();
        meter.count(|traffic| traffic.reductions += (gea_petsc_reductions() - reductions) as u64);
        // Ranks that succeed do not stop to agree, which would be one more reduction.
        if code != 0 {
            self.petsc.agree(code, Error::Run).inspect_err(|error| self.breakage = Some(error.to_string()))?;
        }
        if failure.is_null() {
            return Ok(iterations as u32);
        }
        // SAFETY: the shim returned one of PETSc's static names.
        let reason = unsafe { CStr::from_ptr(failure) }.to_string_lossy();
        Err(Error::Run(format!("the pressure solve did not converge: {reason} after {iterations} iterations")))
    }

    /// The next solves have its own tolerance, or `most` if that is less.
    pub fn limit_tolerance(&mut self, most: f64) {
        // SAFETY: the solver is alive.
        unsafe { gea_ksp_limit_tolerance(self.solver, most) }
    }
}

impl Drop for Ksp {
    fn drop(&mut self) {
        // SAFETY: `solver` is null or came from `gea_ksp_create`, and PETSc is still running.
        warn_of(unsafe { gea_ksp_destroy(self.solver) });
    }
}
