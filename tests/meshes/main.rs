//! Whole runs on unstructured meshes.

#[path = "../common/mod.rs"]
mod common;
mod foam;
mod gmsh;
mod irregular;
mod parts;
mod refined;
mod simplices;
