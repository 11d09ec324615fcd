//! Keeps a rank to one thread, whichever BLAS and OpenMP PETSc is linked with. Their threads gain nothing here, and
//! spin while they wait.

use super::ffi;

/// Every one of these libraries heeds it.
const OPENMP: &str = "OMP_NUM_THREADS";

/// Leaves alone a library whose variable the user has set. Returns the variable that has yet to be set, before MPI starts.
pub fn keep_to_one() -> Option<(&'static str, &'static str)> {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    // OpenBLAS has read its variables and started its threads while it was loaded.
    if ![OPENMP, "OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS"].into_iter().any(is_set) {
        ffi::use_one_openblas_thread();
    }
    ffi::end_openblas_threads();
    // So has GNU's OpenMP read its own. MKL, BLIS and the other OpenMPs read theirs at first use.
    (!is_set(OPENMP)).then(|| {
        ffi::use_one_openmp_thread();
        (OPENMP, "1")
    })
}
