//! The failures of DDS operations, one for each exception of the C++ API.

/// A failed operation. The text names the entity, the value and what would work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// `dds::core::Error`: anything that the standard has no closer name for.
    #[error("{0}")]
    Other(String),
    #[error("{0}")]
    AlreadyClosed(String),
    #[error("{0}")]
    IllegalOperation(String),
    #[error("{0}")]
    ImmutablePolicy(String),
    #[error("{0}")]
    InconsistentPolicy(String),
    #[error("{0}")]
    InvalidArgument(String),
    #[error("{0}")]
    InvalidData(String),
    /// By DDS Security.
    #[error("{0}")]
    NotAllowed(String),
    #[error("{0}")]
    NotEnabled(String),
    #[error("{0}")]
    OutOfResources(String),
    #[error("{0}")]
    PreconditionNotMet(String),
    #[error("{0}")]
    Timeout(String),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;
