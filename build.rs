//! Lets the program find PETSc at run time where `gea-dynamics` found it.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let paths = env::var_os("DEP_GEA_PETSC_RPATH").unwrap_or_default();
    for path in env::split_paths(&paths).filter(|path| !path.as_os_str().is_empty()) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", path.display());
    }
}
