//! Calls to the operating system that the standard library lacks, or holds unsafe.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_int};

/// Sets an environment variable that the user has not set.
pub fn default_variable(name: &str, value: &str) {
    if std::env::var_os(name).is_none() {
        // SAFETY: this is called at the start of `main`, before MPI or this program starts a thread.
        unsafe { std::env::set_var(name, value) };
    }
}

/// Makes a write past `ulimit -f` an error that can be reported, in place of a fatal signal.
pub fn survive_file_size_limit() {
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// The most bytes that this process may map (`ulimit -v`).
pub fn address_space_limit() -> Option<u64> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is valid for writing.
    let known = unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) } == 0;
    (known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur)
}

/// Has OpenBLAS, if it is loaded, work in the caller's thread and end its own.
pub fn end_openblas_threads() {
    // SAFETY: these are the functions' C signatures, and no BLAS routine is running.
    unsafe {
        if let Some(set) = function::<unsafe extern "C" fn(c_int)>(c"openblas_set_num_threads") {
            set(1);
            if let Some(shut_down) = function::<unsafe extern "C" fn() -> c_int>(c"blas_thread_shutdown_") {
                shut_down();
            }
        }
    }
}

/// Has OpenMP, if it is loaded, start no threads for this one.
pub fn use_one_openmp_thread() {
    // SAFETY: this is the function's C signature.
    unsafe {
        if let Some(set) = function::<unsafe extern "C" fn(c_int)>(c"omp_set_num_threads") {
            set(1);
        }
    }
}

/// A function of any library that is loaded.
///
/// # Safety
/// `F` must be the type of a pointer to the function called `name`.
unsafe fn function<F>(name: &CStr) -> Option<F> {
    // SAFETY: `name` ends in NUL, and the caller vouches for the type.
    unsafe {
        let address = libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr());
        (!address.is_null()).then(|| std::mem::transmute_copy(&address))
    }
}
