//! Calls to the operating system that the standard library lacks, or holds unsafe.
#![allow(unsafe_code)]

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
