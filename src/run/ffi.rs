//! Calls to the operating system that the standard library lacks, or holds unsafe.
#![allow(unsafe_code)]

use std::ffi::{CStr, OsString, c_int};
use std::time::Duration;

/// Sets those of `defaults` that the user has not set, and removes the `unwanted` variables. Does nothing, and returns
/// false, unless this is the process's only thread.
pub fn change_environment(defaults: &[(&str, &str)], unwanted: &[OsString]) -> bool {
    if !is_only_thread() {
        return false;
    }
    // SAFETY: no other thread exists to read the environment, and only this one could start one.
    unsafe {
        for (name, value) in defaults.iter().filter(|(name, _)| std::env::var_os(name).is_none()) {
            std::env::set_var(name, value);
        }
        unwanted.iter().for_each(|name| std::env::remove_var(name));
    }
    true
}

/// Asks the kernel, which goes on listing a thread for a moment after it has been joined.
fn is_only_thread() -> bool {
    (0..10).any(|attempt| {
        std::thread::sleep(Duration::from_millis(attempt * attempt));
        std::fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1)
    })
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

/// Has OpenBLAS, if it is loaded, work in the caller's thread.
pub fn use_one_openblas_thread() {
    // SAFETY: this is the function's C signature.
    unsafe {
        if let Some(set) = function::<unsafe extern "C" fn(c_int)>(c"openblas_set_num_threads") {
            set(1);
        }
    }
}

/// Has OpenBLAS, if it is loaded, end its threads, as it does before a fork. It starts them again if it needs them.
pub fn end_openblas_threads() {
    // SAFETY: this is the function's C signature, and no BLAS routine is running.
    unsafe {
        if let Some(shut_down) = function::<unsafe extern "C" fn() -> c_int>(c"blas_thread_shutdown_") {
            shut_down();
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
