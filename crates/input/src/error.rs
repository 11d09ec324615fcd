//! The one error type, split by who has to act.

use serde::{Deserialize, Serialize};

/// Why a command could not be carried out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The command line or an input file is at fault: exit status 2.
    #[error("{0}")]
    Input(String),
    /// The run failed: exit status 1.
    #[error("{0}")]
    Run(String),
}

/// A result that fails with [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
