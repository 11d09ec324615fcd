#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| gea_mpi_fuzz::foam(bytes));
