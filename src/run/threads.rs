//! Keeps a rank to one thread, whichever BLAS and OpenMP PETSc is linked with. Their threads gain nothing here, and
//! spin while they wait.

use super::ffi;

/// Every one of these libraries heeds it.
const OPENMP: &str = "OMP_NUM_THREADS";

/// Leaves alone a library whose variable the user has set. Call it before MPI starts.
pub fn keep_to_one() {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if is_set(OPENMP) {
        return;
    }
    // OpenBLAS has read its variables and started its threads while it was loaded.
    if !is_set("OPENBLAS_NUM_THREADS") && !is_set("GOTO_NUM_THREADS") {
        ffi::end_openblas_threads();
    }
    // So has GNU's OpenMP read its own. MKL, BLIS and the other OpenMPs read theirs at first use.
    ffi::use_one_openmp_thread();
    ffi::default_variable(OPENMP, "1");
}
