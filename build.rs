//! Lets the program find PETSc, MPI and HDF5 at run time where the build found them, with no module loaded.

use std::env;
use std::path::{Path, PathBuf};

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    for name in ["HDF5_DIR", "MPICC", "MPI_PKG_CONFIG", "CRAY_MPICH_DIR"] {
        println!("cargo::rerun-if-env-changed={name}");
    }
    let petsc = env::var_os("DEP_GEA_PETSC_RPATH").unwrap_or_default();
    let mpi = build_probe_mpi::probe().map(|mpi| mpi.lib_paths).unwrap_or_default();
    let mut folders: Vec<PathBuf> = Vec::new();
    for folder in env::split_paths(&petsc).chain(mpi).chain(hdf5()) {
        if folder.is_dir() && !is_system_folder(&folder) && !folders.contains(&folder) {
            println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
            folders.push(folder);
        }
    }
}

/// Where HDF5's binding looks.
fn hdf5() -> Vec<PathBuf> {
    match env::var_os("HDF5_DIR") {
        Some(prefix) => vec![Path::new(&prefix).join("lib")],
        None => pkg_config::Config::new().cargo_metadata(false).probe("hdf5").map_or(Vec::new(), |it| it.link_paths),
    }
}

/// The loader searches these last. Named earlier, they could give the system's library in place of a module's.
fn is_system_folder(folder: &Path) -> bool {
    let multiarch = format!("lib/{}-linux-gnu", env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default());
    let within = folder.strip_prefix("/usr").or(folder.strip_prefix("/"));
    within.is_ok_and(|within| ["lib", "lib64", &multiarch].iter().any(|name| within == Path::new(name)))
}
