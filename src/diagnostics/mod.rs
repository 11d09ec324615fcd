//! Measurements of a flow.
