//! The `gea-mpi` program.

fn main() -> std::process::ExitCode {
    gea_mpi::main(gea_mpi::Registry::default())
}
