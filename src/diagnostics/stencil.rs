//! Interpolation to a point, as a weighted sum over cells.

/// The cells that give the value at a point, by id, with their weights.
pub type Stencil = Vec<(u64, f64)>;
