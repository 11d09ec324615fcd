//! The form in which diagnostics hand over their results.

/// Rows of numbers under named columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub columns: Vec<String>,
    /// A name for each row, or none.
    pub labels: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}
