//! Finds PETSc, and compiles the C shim against its headers.

use std::env;
use std::path::PathBuf;

const SHIM: &str = "src/linear/shim.c";

fn main() {
    println!("cargo::rerun-if-changed={SHIM}");
    for name in ["PETSC_DIR", "PETSC_ARCH", "MPICC"] {
        println!("cargo::rerun-if-env-changed={name}");
    }
    // MPI's wrapper knows where mpi.h is.
    let compiler = env::var("MPICC").unwrap_or_else(|_| "mpicc".into());
    let petsc = probe(false);
    cc::Build::new().compiler(compiler).includes(&petsc.include_paths).file(SHIM).compile("gea_petsc");
    // The shim has to come before PETSc on the link line.
    let paths = probe(true).link_paths;
    for path in &paths {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", path.display());
    }
    // Link arguments do not reach other packages, so their build scripts read this as DEP_GEA_PETSC_RPATH.
    println!("cargo::metadata=rpath={}", env::join_paths(paths).expect("no folder's name has a colon").display());
}

/// The PETSc of `PETSC_DIR` and `PETSC_ARCH` if they are set, and otherwise that of pkg-config.
fn probe(link: bool) -> pkg_config::Library {
    let package = env::var_os("PETSC_DIR").map_or("PETSc".into(), |dir| {
        let prefix = PathBuf::from(dir).join(env::var_os("PETSC_ARCH").unwrap_or_default());
        prefix.join("lib/pkgconfig/PETSc.pc").display().to_string()
    });
    let mut config = pkg_config::Config::new();
    config.cargo_metadata(link).print_system_libs(false);
    config.probe(&package).or_else(|_| config.probe(&package.replace("PETSc", "petsc"))).unwrap_or_else(|error| {
        panic!("PETSc was not found. Install it (Debian: libpetsc-real-dev), load its module, or set PETSC_DIR and PETSC_ARCH.\n{error}")
    })
}
